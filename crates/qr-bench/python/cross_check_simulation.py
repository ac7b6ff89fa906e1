"""Holds `qrq simulate` against Ciw on priorities, periods and each law.

cross_check_simulation.py PATH_TO_QRQ
"""

import json
import math
import random
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import ciw

# Each class's arrival rate, and the targets of both.
RATES = {"gold": 1.0, "basic": 1.4}
TARGET_WAIT, DEADLINE = 0.3, 2.0
# Ciw's run is cut into batches of whole cycles, and its first and last are left out.
BATCHES, BATCH_LENGTH = 30, 300.0
# Among some 100 comparisons, chance passes this many standard errors about once in 100 seeds.
TOLERANCE = 4.5
STUDENT_9 = 2.262


class Empirical(ciw.dists.Distribution):  # type: ignore[misc]
    """Uniform between each quantile and the next."""

    def __init__(self, quantiles: list[float]) -> None:
        self.quantiles = quantiles

    def sample(self, t: Any = None, ind: Any = None) -> float:
        below = random.randrange(len(self.quantiles) - 1)
        return random.uniform(self.quantiles[below], self.quantiles[below + 1])


# Each law as a scenario writes it, and as Ciw takes it.
LAWS: dict[str, tuple[str, Any]] = {
    "exponential": ('{ law = "exponential", mean = 1 }', ciw.dists.Exponential(1)),
    "constant": ('{ law = "constant", mean = 1 }', ciw.dists.Deterministic(1)),
    "lognormal": (
        '{ law = "lognormal", mean = 1, cv = 1 }',
        ciw.dists.Lognormal(-math.log(2) / 2, math.sqrt(math.log(2))),
    ),
    "gamma": ('{ law = "gamma", mean = 1, cv = 0.5 }', ciw.dists.Gamma(4, 0.25)),
    "empirical": ('{ law = "empirical", quantiles = [0, 0.5, 3] }', Empirical([0, 0.5, 3])),
}


@dataclass
class Case:
    """Two classes at one centre. A period is its length, its servers, and a factor on the rates."""

    name: str
    service: str
    patience: str | None = None
    priorities: bool = False
    periods: list[tuple[float, int, float]] = field(default_factory=lambda: [(BATCH_LENGTH, 3, 1.0)])


CASES = [
    Case("lognormal service, priorities", "lognormal", priorities=True),
    Case("gamma service, lognormal patience", "gamma", "lognormal"),
    Case("constant service, empirical patience, priorities", "constant", "empirical", priorities=True),
    Case("empirical service, constant patience", "empirical", "constant"),
    Case("a rush hour, gamma patience", "exponential", "gamma", True, [(4, 3, 1.6), (6, 3, 0.5)]),
    # At a change of shift Ciw brings in new servers while the old ones finish, and we do not. The
    # two agree if the centre closes for longer than a service.
    Case("a centre that closes", "empirical", None, True, [(6, 6, 1.2), (4, 0, 0.4)]),
]

# For a record of Ciw's, the value whose mean is the metric.
METRICS: dict[str, Callable[[Any], float]] = {
    "mean_wait": lambda r: r.waiting_time,
    "wait_probability": lambda r: r.waiting_time > 0,
    "service_level": lambda r: r.record_type == "service" and r.waiting_time <= TARGET_WAIT,
    "on_time": lambda r: r.record_type == "service" and r.exit_date - r.arrival_date <= DEADLINE,
    "abandonment": lambda r: r.record_type == "renege",
    "mean_sojourn": lambda r: r.exit_date - r.arrival_date,
}


def scenario(case: Case) -> str:
    lines = ["[model]", 'kind = "multi-server"']
    for name in RATES:
        lines += ["[[class]]", f'name = "{name}"', f"service = {LAWS[case.service][0]}"]
        lines += [f"target_wait = {TARGET_WAIT}", f"deadline = {DEADLINE}"]
        lines += [f"priority = {int(case.priorities and name == 'gold')}"]
        lines += [f"patience = {LAWS[case.patience][0]}"] if case.patience else []
    for length, servers, factor in case.periods:
        rates = ", ".join(f"{name} = {factor * rate}" for name, rate in RATES.items())
        lines += ["[[period]]", f"length = {length}", f"servers = {servers}", f"arrival_rates = {{ {rates} }}"]
    return "\n".join(lines)


def ciw_records(case: Case) -> list[Any]:
    ciw.seed(0)
    lengths, servers, factors = zip(*case.periods, strict=True)
    ends = [float(sum(lengths[: k + 1])) for k in range(len(lengths))]
    horizon = (BATCHES + 2) * BATCH_LENGTH
    network = ciw.create_network(
        arrival_distributions={
            name: [ciw.dists.PoissonIntervals([factor * rate for factor in factors], ends, horizon)]
            for name, rate in RATES.items()
        },
        service_distributions={name: [LAWS[case.service][1]] for name in RATES},
        reneging_time_distributions={name: [LAWS[case.patience][1] if case.patience else None] for name in RATES},
        number_of_servers=[servers[0] if len(set(servers)) == 1 else ciw.Schedule(list(servers), ends)],
        priority_classes={"gold": 0, "basic": int(case.priorities)},
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_time(horizon - 0.5 * BATCH_LENGTH)
    return list(run.get_all_records())


def distances(ours: Any, widths: Any, records: list[Any]) -> Iterator[tuple[float, str]]:
    """How many standard errors apart each metric of each class is."""
    for own, width in zip(ours["classes"], widths["classes"], strict=True):
        batches: list[list[Any]] = [[] for _ in range(BATCHES + 2)]
        for record in records:
            if record.customer_class == own["name"]:
                batches[int(record.arrival_date / BATCH_LENGTH)].append(record)
        batches = batches[1:-1]
        count = sum(map(len, batches))
        for metric, value in METRICS.items():
            sums = [sum(map(value, batch)) for batch in batches]
            mean = sum(sums) / count
            spread = statistics.stdev(total - mean * len(batch) for total, batch in zip(sums, batches, strict=True))
            error = math.hypot(spread * math.sqrt(BATCHES) / count, width[metric] / STUDENT_9, 1 / count)
            yield abs(own[metric] - mean) / error, f"{own['name']}'s {metric}, {own[metric]:.4f} against {mean:.4f}"


def compare(case: Case) -> tuple[str, bool]:
    command = [sys.argv[1], "simulate", "-", "--json"]
    ours = json.loads(subprocess.run(command, input=scenario(case), check=True, capture_output=True, text=True).stdout)
    records = ciw_records(case)
    found = list(distances(ours, ours["half_width"], records))
    start, cycle = 0.0, sum(length for length, _, _ in case.periods)
    for period, (length, _, _) in zip(ours.get("periods", []), case.periods, strict=len(case.periods) > 1):
        within = [record for record in records if start <= record.arrival_date % cycle < start + length]
        found += distances(period, period["half_width"], within)
        start += length
    distance, where = max(found)
    text = f"Ciw on {case.name}: {len(found)} metrics within {distance:.1f} standard errors ({where})"
    return text, distance < TOLERANCE


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    results = [compare(case) for case in CASES]
    for text, held in results:
        print("ok    " if held else "FAILED", text)
    failed = sum(not held for _, held in results)
    print(f"{len(results) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
