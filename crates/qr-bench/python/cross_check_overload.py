"""Holds `qrq replay` and `qrq simulate` against random services that are simulated apart from qrq."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

from checks import Checks, answer, main
from service import NAMES, WORTHS, Service, customers, draw, gain, log, run

# Set these to measure more services, or others.
SERVICES = int(os.environ.get("QRQ_SERVICES", "3"))
SEED = int(os.environ.get("QRQ_SEED", "1"))
LOG_SECONDS = 120
# A rule is judged, and the best one is sought, on about this many customers.
JUDGED, SOUGHT = 60_000, 20_000
LEAST_SHARE, MOST_ERROR = 0.95, 0.1


def whole_cycles(service: Service, count: int) -> float:
    return service.cycle * math.ceil(count / (sum(service.rates) * (2 + service.surge) / 3 * service.cycle))


def best_rule(service: Service) -> Sequence[float]:
    """A local search over the thresholds, which knows the service."""
    seconds = whole_cycles(service, SOUGHT)
    arrivals = list(customers(service, seconds, 2))
    gains: dict[tuple[int, ...], float] = {}

    def worth(below: tuple[int, ...]) -> float:
        if below not in gains:
            gains[below] = gain(service, run(service, arrivals, below), seconds)
        return gains[below]

    best = tuple(round(service.cores * factor) + 2 for factor in (3, 1.5, 1)[: len(service.rates)])
    for step in (0.4, 0.15):
        moved = True
        while moved:
            before = best
            for k in range(len(best)):
                by = max(1, round(step * best[k]))
                best = max([best, *((*best[:k], max(0, best[k] + d), *best[k + 1 :]) for d in (-by, by))], key=worth)
            moved = best != before
    return best


def rules(folder: Path) -> Checks:
    """From a log of two minutes and the rewards alone. No recommendation passes, and is counted."""
    shares, errors = [], []
    for number in range(SERVICES):
        service = draw(SEED, number)
        logged = run(service, list(customers(service, LOG_SECONDS, 1)), [service.limit] * 3)
        (folder / "haproxy.log").write_text(log(logged))
        (folder / "rewards.toml").write_text(service.rewards())
        found = answer("replay", folder / "haproxy.log", "--rewards", folder / "rewards.toml", "--rule", "reservation")
        below = [found["tuned"]["below"].get(name, math.inf) for name in NAMES]
        seconds = whole_cycles(service, JUDGED)
        arrivals, best = list(customers(service, seconds, 3)), best_rule(service)
        earned, good = (gain(service, run(service, arrivals, rule), seconds) for rule in (below, best))
        share, error = earned / good, earned / found["whole_log_gain"] - 1
        figures = (
            f"{below[: len(best)]} earns {share:.1%} of {list(best)}, {error:+.1%} on its promise, "
            f"and {earned / found['replayed']['gain'] - 1:+.1%} on that of the blocks held out"
        )
        if found["recommends_change"]:
            shares.append(share)
            errors.append(error)
            yield f"{number}: {service}: {figures}", share >= LEAST_SHARE and abs(error) <= MOST_ERROR
        else:
            reason = found["doubts"] or f"an improvement of {found['improvement_interval']}"
            yield f"{number}: {service}: no recommendation, for {reason}; {figures}", True
    worst = f"at worst {min(shares, default=0):.1%} and {max(errors, key=abs, default=0):+.1%}"
    yield f"{len(shares)} of {SERVICES} recommended, {worst}", bool(shares)


def scenario(service: Service) -> str:
    levels = range(1, 12 * service.cores)
    text = '[model]\nkind = "processor-sharing"\nproxy = true\n'
    text += f"speed = {[[level, service.speed(level)] for level in levels]}\n"
    for name, worth, mean, rate in zip(NAMES, WORTHS, service.means, service.rates, strict=False):
        text += (
            f'[[class]]\nname = "{name}"\narrival_rate = {rate}\ncompletion_reward = {worth}\nlate_cost = {worth}\n'
            f'deadline = {service.deadline}\nservice = {{ law = "{service.law}", mean = {mean}, cv = {service.cv} }}\n'
            f'timeout = {service.timeout}\non_timeout = "{"cancel" if service.cancels else "continue"}"\n'
            f"retry = {{ tries = {service.tries}, probability = {service.persistence}, delay = {service.delay}, "
            f"backoff = {service.backoff} }}\n"
        )
    return text


def simulation(folder: Path) -> Checks:
    """Both simulators on one steady service, where many tries time out or are turned away."""
    for cancels in (False, True):
        service = replace(draw(1, 0), cores=4, slowdown="thrashing", loss=0.1, law="lognormal", cv=1.0)
        service = replace(service, means=[0.04, 0.08], rates=[35, 25], surge=1, deadline=0.4)
        service = replace(service, timeout=0.2, cancels=cancels, tries=3, persistence=0.8)
        service = replace(service, delay=0.1, backoff=2, jitters=False)
        (folder / "service.toml").write_text(scenario(service))
        (folder / "rule.toml").write_text('kind = "reservation"\nbelow = { pay = 7, search = 4 }\n')
        ours = answer("simulate", folder / "service.toml", "--policy", folder / "rule.toml")
        samples: dict[str, list[float]] = {"gain": [], "tries": [], "timed_out": []}
        for seed in range(20):
            tries = run(service, list(customers(service, 200, seed)), [7, 4])
            last = {one.customer: one for one in tries if one.kind == 1}.values()
            samples["gain"].append(gain(service, tries, 200))
            samples["tries"].append(fmean(one.number for one in last))
            samples["timed_out"].append(fmean(one.status == 400 for one in last))
        for key, values in samples.items():
            found = ours[key] if key == "gain" else ours["classes"][1][key]
            error = stdev(values) / math.sqrt(len(values))
            what = f"{key} {found:.4f} against {fmean(values):.4f} ± {error:.4f}, where cancels is {cancels}"
            yield what, abs(found - fmean(values)) <= 5 * error <= 0.15 * found


if __name__ == "__main__":
    main(simulation, rules)
