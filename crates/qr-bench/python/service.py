"""Random web services behind a proxy, and a simulator for them that shares no code with qrq."""

import heapq
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

NAMES = ("pay", "search", "browse")
WORTHS = (10.0, 3.0, 1.0)
ARRIVAL, TIMEOUT = 0, 1


@dataclass(frozen=True)
class Service:
    """Times are in seconds. The proxy forgets a try whose client has left."""

    cores: int
    slowdown: str
    loss: float
    law: str
    cv: float
    means: Sequence[float]
    rates: Sequence[float]
    # The rates are this many times higher for the last third of each cycle.
    surge: float
    cycle: float
    deadline: float
    timeout: float
    cancels: bool
    tries: int
    persistence: float
    delay: float
    backoff: float
    jitters: bool
    # The proxy's own limit, under which the log is recorded.
    limit: float

    def speed(self, present: int) -> float:
        if self.slowdown == "thrashing":
            return min(present, self.cores) / (1 + self.loss * max(0, present / self.cores - 2))
        if self.slowdown == "contention":
            smooth = present / (1 + (present / self.cores) ** 3) ** (1 / 3)
            return float(smooth / (1 + 0.5 * self.loss * (present - 1) / self.cores))
        return min(present, self.cores)

    def work(self, kind: int, dice: random.Random) -> float:
        if self.law == "gamma":
            return dice.gammavariate(self.cv**-2, self.means[kind] * self.cv**2)
        variance = math.log(1 + self.cv**2)
        return dice.lognormvariate(math.log(self.means[kind]) - variance / 2, math.sqrt(variance))

    def rewards(self) -> str:
        return "".join(
            f'[[class]]\nname = "{name}"\npaths = ["/{name}"]\ncompletion_reward = {worth}\n'
            f"deadline = {self.deadline}\nlate_cost = {worth}\n"
            for name, worth, _ in zip(NAMES, WORTHS, self.means, strict=False)
        )

    def __str__(self) -> str:
        clients = f"timeout {self.timeout:g}" + (" cancels" if self.cancels else "") + f", {self.tries} tries"
        return f"{self.cores} cores, {self.slowdown}, {self.law} cv {self.cv:g}, {clients}"


def draw(seed: int, number: int) -> Service:
    """A service that is overloaded in its surges, or throughout."""
    dice = random.Random(f"{seed} {number}")
    cores, classes = dice.choice([2, 3, 6, 8, 12, 16, 32]), dice.choice([2, 2, 3])
    capacity = math.exp(dice.uniform(math.log(40), math.log(250)))
    sizes = [dice.uniform(0.5, 2) for _ in range(classes)]
    shares = [dice.uniform(0.5, 1.5) for _ in range(classes)]
    mean = sum(size * share for size, share in zip(sizes, shares, strict=True)) / sum(shares)
    load, surge = dice.choice([(dice.uniform(0.5, 0.75), dice.uniform(1.8, 2.5))] * 3 + [(dice.uniform(1.05, 1.3), 1)])
    deadline = float(f"{dice.uniform(6, 14) * cores / capacity:.2g}")
    has_timeout = dice.random() < 0.7
    law, cv = dice.choice([("gamma", 1.0), ("gamma", 0.4), ("lognormal", 0.5), ("lognormal", 1.0), ("lognormal", 1.8)])
    return Service(
        cores=cores,
        slowdown=dice.choice(["flat", "thrashing", "thrashing", "contention"]),
        loss=dice.uniform(0.03, 0.15),
        law=law,
        cv=cv,
        means=[size / mean * cores / capacity for size in sizes],
        rates=[load * capacity * share / sum(shares) for share in shares],
        surge=surge,
        cycle=dice.uniform(20, 45),
        deadline=deadline,
        timeout=float(f"{deadline * dice.uniform(1, 3):.2g}") if has_timeout else math.inf,
        cancels=has_timeout and dice.random() < 0.25,
        tries=dice.choice([1, 2, 3, 4]),
        persistence=dice.choice([1, 1, 0.7]),
        delay=dice.choice([0.05, 0.2, 1]),
        backoff=dice.choice([1, 2]),
        jitters=dice.random() < 0.5,
        limit=math.inf if has_timeout else cores * dice.randint(8, 20),
    )


def customers(service: Service, seconds: float, seed: int) -> Iterator[tuple[float, int, float]]:
    """Each customer's arrival, class and work."""
    dice, now = random.Random(seed), 0.0
    while (now := now + dice.expovariate(service.surge * sum(service.rates))) < seconds:
        if now % service.cycle > 2 / 3 * service.cycle or dice.random() * service.surge < 1:
            kind = dice.choices(range(len(service.rates)), service.rates)[0]
            yield now, kind, service.work(kind, dice)


@dataclass
class Try:
    customer: int
    kind: int
    number: int
    first: float
    arrival: float
    work: float
    end: float = math.inf
    status: int = 0


def run(service: Service, arrivals: Sequence[tuple[float, int, float]], below: Sequence[float]) -> list[Try]:
    """Every try, when each class is admitted while the proxy counts fewer than its entry in `below`."""
    dice = random.Random(len(arrivals))
    tries = [Try(k, kind, 1, at, at, work) for k, (at, kind, work) in enumerate(arrivals)]
    events = [(one.arrival, ARRIVAL, k) for k, one in enumerate(tries)]
    # By the work that each of those present will have had when this one is done.
    running: list[tuple[float, int]] = []
    now = served = 0.0
    present = counted = 0

    def fail(one: Try, status: int) -> None:
        one.end, one.status = now, status
        if one.number < service.tries and dice.random() < service.persistence:
            pause = service.delay * service.backoff ** (one.number - 1)
            at = now + pause * (dice.uniform(0.5, 1.5) if service.jitters else 1)
            tries.append(Try(one.customer, one.kind, one.number + 1, one.first, at, service.work(one.kind, dice)))
            heapq.heappush(events, (at, ARRIVAL, len(tries) - 1))

    while events or counted:
        while running and service.cancels and tries[running[0][1]].status:
            heapq.heappop(running)
        each = service.speed(present) / present if present else 1.0
        finish = now + (running[0][0] - served) / each if running else math.inf
        then = min(finish, events[0][0]) if events else finish
        served, now = served + (then - now) * each, then
        if then == finish:
            one = tries[heapq.heappop(running)[1]]
            present -= 1
            if not one.status:
                one.end, one.status, counted = now, 200, counted - 1
            continue
        _, event, k = heapq.heappop(events)
        one = tries[k]
        if event == ARRIVAL and counted >= below[one.kind]:
            fail(one, 429)
        elif event == ARRIVAL:
            present, counted = present + 1, counted + 1
            heapq.heappush(running, (served + one.work, k))
            if service.timeout < math.inf:
                heapq.heappush(events, (now + service.timeout, TIMEOUT, k))
        elif not one.status:
            present, counted = present - service.cancels, counted - 1
            fail(one, 400)
    return tries


def gain(service: Service, tries: Sequence[Try], seconds: float) -> float:
    """The worth of the answers that came in time, per second."""
    return sum(WORTHS[t.kind] for t in tries if t.status == 200 and t.end - t.first <= service.deadline) / seconds


def log(tries: Sequence[Try]) -> str:
    """The lines that HAProxy would write."""
    lines = []
    for one in sorted(tries, key=lambda one: one.end):
        start, end = round(1000 * one.arrival), round(1000 * one.end)
        stamp = (datetime(2025, 3, 4, 9) + timedelta(milliseconds=start)).strftime("%d/%b/%Y:%H:%M:%S.%f")[:-3]
        middle = {
            200: f"shop/app 0/0/0/{end - start}/{end - start} 200 51 - - ----",
            400: f"shop/app 0/0/0/-1/{end - start} 400 0 - - CH--",
            429: "shop/<NOSRV> 0/-1/-1/-1/0 429 0 - - PR--",
        }[one.status]
        request = f'"GET /{NAMES[one.kind]}/{one.customer} HTTP/1.1"'
        lines.append(f"127.0.0.1:40000 [{stamp}] web {middle} 1/1/1/1/0 0/0 {request}\n")
    return "".join(lines)
