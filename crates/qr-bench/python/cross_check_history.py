"""Holds `qrq replay` and `qrq calibrate` against logs that Ciw makes."""

import csv
import os
from pathlib import Path
from typing import Any

import ciw
from checks import Checks, answer, main

FLAGS = (
    "--class-column customer_class --arrival-column arrival_date --exit-column exit_date "
    "--wait-column waiting_time --outcome-column record_type --completed service --abandoned renege "
    "--rejected rejection"
).split()
# Each class's arrival rate, mean service and mean patience.
CLASSES = {"gold": (1.5, 1.0, 2.0), "basic": (2.0, 1.3, 4.0)}
SERVERS = 4
# Set QRQ_LOGS to measure the coverage more finely.
LOGS = int(os.environ.get("QRQ_LOGS", "12"))
# Of 72 intervals at 95%, fewer than this share hold about once in 3,000 times.
LEAST_COVERAGE = 0.85


def write_log(path: Path, seed: int, until: float, **network: Any) -> list[Any]:
    """Writes the log of arrivals up to a time, all of whom have left. Returns them in order."""
    ciw.seed(seed)
    run = ciw.Simulation(ciw.create_network(**network))
    run.simulate_until_max_time(until + 100)
    records = sorted((r for r in run.get_all_records() if r.arrival_date < until), key=lambda r: r.arrival_date)
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["customer_class", "arrival_date", "exit_date", "waiting_time", "record_type"])
        for r in records:
            wait = "" if r.record_type == "rejection" else r.waiting_time
            rows.writerow([r.customer_class, r.arrival_date, r.exit_date, wait, r.record_type])
    return records


def exponential(column: int) -> dict[str, list[Any]]:
    """The laws of a column of CLASSES."""
    return {
        name: [ciw.dists.Exponential(values[column] if column == 0 else 1 / values[column])]
        for name, values in CLASSES.items()
    }


def centre(**more: Any) -> dict[str, Any]:
    laws = {"arrival_distributions": exponential(0), "service_distributions": exponential(1)}
    return laws | {"reneging_time_distributions": exponential(2), "number_of_servers": [SERVERS]} | more


def waits(folder: Path) -> Checks:
    log, replayed = folder / "log.csv", folder / "replayed.csv"
    laws = {"gold": [ciw.dists.Lognormal(-0.5, 1)], "basic": [ciw.dists.Gamma(2, 0.5)]}
    for name, priorities in [("in order of arrival", 0), ("with priorities", 1)]:
        network = {"arrival_distributions": exponential(0), "service_distributions": laws}
        order = {"gold": 0, "basic": priorities}
        records = write_log(log, 1, 1_500, number_of_servers=[SERVERS], priority_classes=order, **network)
        for servers in (["--servers", str(SERVERS)], []):
            answer("replay", log, *FLAGS, *servers, "--out-log", replayed)
            with replayed.open() as file:
                ours = [float(row["wait"]) for row in csv.DictReader(file)]
            error = max(abs(wait - r.waiting_time) for wait, r in zip(ours, records, strict=True))
            staffing = "given" if servers else "inferred"
            yield f"{len(ours)} waits {name}, with the servers {staffing}: at most {error:.0e} apart", error < 1e-9


def coverage(folder: Path) -> Checks:
    log, servers = folder / "log.csv", []
    keys = ["arrival_rate_interval", "mean_service_interval", "mean_patience_interval"]
    held: dict[str, list[bool]] = {key: [] for key in keys}
    for seed in range(LOGS):
        write_log(log, seed, 600, **centre())
        fitted = answer("calibrate", log, *FLAGS)
        servers.append(fitted["servers_interval"] == [SERVERS, SERVERS])
        for one in fitted["classes"]:
            for key, truth in zip(keys, CLASSES[one["name"]], strict=True):
                held[key].append(one[key] is not None and one[key][0] <= truth <= one[key][1])
    yield f"exactly {SERVERS} servers in {sum(servers)} of {LOGS} logs", all(servers)
    counts = ", ".join(f"{key} {sum(held[key])} of {len(held[key])}" for key in keys)
    every = [one for key in keys for one in held[key]]
    yield f"intervals that hold: {counts}", sum(every) >= LEAST_COVERAGE * len(every)


def structure(folder: Path) -> Checks:
    log = folder / "log.csv"
    laws = {"gold": [ciw.dists.Lognormal(-0.5, 1)], "basic": [ciw.dists.Gamma(4, 0.3)]}
    order = {"gold": 0, "basic": 1}
    write_log(log, 2, 2_000, **centre(service_distributions=laws, priority_classes=order, queue_capacities=[5]))
    fitted = answer("calibrate", log, *FLAGS)
    found = {one["name"]: (one["service_law"], one["priority"]) for one in fitted["classes"]}
    yield f"laws and priorities: {found}", found == {"gold": ("lognormal", 1), "basic": ("gamma", 0)}
    yield f"room for {fitted['max_total']}", fitted["max_total"] == SERVERS + 5
    yield f"the model misses {fitted['misses']}", not fitted["misses"]

    shifts = ciw.Schedule(numbers_of_servers=[3, 6], shift_end_dates=[50, 100], preemption=False)
    write_log(log, 3, 2_000, **centre(number_of_servers=[shifts]))
    periods = answer("calibrate", log, *FLAGS, "--cycle", "100", "--period", "50")["periods"]
    staffing = [period["servers"] for period in periods]
    # In Ciw a whole new shift comes on while the old one finishes its customers, which adds a little.
    yield f"shifts of 3 and 6 read as {staffing}", [round(servers) for servers in staffing] == [3, 6]


if __name__ == "__main__":
    main(waits, coverage, structure)
