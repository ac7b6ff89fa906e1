"""The commands that start from a log.

A log is the path of a file, a list of such paths, or a pandas data frame. The keywords of `Reading`
say how to read it, and so may the `[log]` of the rewards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from ._call import Call
from ._convert import Path, listed
from ._inputs import AnyScenario, Policy
from ._jobs import Rule, Values
from .results import Calibrated, Fitted, Inspected, Replayed

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

Log: TypeAlias = "Path | Sequence[Path] | pandas.DataFrame"
Words: TypeAlias = str | int | Sequence[str | int]


class Reading(TypedDict, total=False):
    """How to read a log. Each key is one of the command's flags."""

    class_column: str
    arrival_column: str
    exit_column: str
    outcome_column: str
    date_column: str
    duration_column: str
    start_column: str
    wait_column: str
    service_column: str
    priority_column: str
    path_column: str
    client_column: str
    unknown_client: Words
    work_column: str
    work_time: str
    completed: Words
    abandoned: Words
    rejected: Words
    skip: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]
    preset: Literal["haproxy", "nginx", "envoy", "pgbench", "asterisk", "slurm"]
    log_format: str
    pattern: str
    time_unit: str
    number_unit: str
    date_order: Literal["day-first", "month-first", "year-first"]
    date_format: str
    zone: str
    decimal_mark: Literal["comma", "point"]
    encoding: str
    sheet: str


def _reading(log: Log, given: Reading) -> dict[str, Any]:
    """The keywords with their lists as the library takes them. A frame's numbers have a point."""
    reading: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    for outcome in reading.keys() & {"completed", "abandoned", "rejected"}:
        reading[outcome] = [word for words in listed(reading[outcome]) for word in str(words).split(",")]
    if "unknown_client" in reading:
        reading["unknown_client"] = [str(value) for value in listed(reading["unknown_client"])]
    if "skip" in reading:
        rules = [reading["skip"]] if isinstance(reading["skip"], Mapping) else listed(reading["skip"])
        reading["skip"] = [
            ",".join(f"{c}={v}" for c, v in rule.items()) if isinstance(rule, Mapping) else rule for rule in rules
        ]
    return ({"decimal_mark": "point"} if hasattr(log, "to_csv") else {}) | reading


def inspect(
    log: Log,
    rewards: AnyScenario | None = None,
    *,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> Inspected:
    """Shows what a log holds, and what was left out. `out` is a path for it as plain CSV.

    Of `rewards`, only `[log]` and the classes' names and paths are read.
    """
    call = Call("inspect", rewards, table=("log", log), outputs={"out": out, "report": report}, threads=threads)
    return call.result(Inspected, reading=_reading(log, reading))


def fit(
    log: Log,
    rewards: AnyScenario,
    *,
    seed: int = 0,
    set: Values = None,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> Fitted:
    """Finds a policy from the log of a steady, quasi-reversible system.

    Of `rewards`, only the classes' names, rewards and costs are read. `out` is a path for the policy.
    """
    call = Call("fit", rewards, set, table=("log", log), outputs={"out": out, "report": report}, threads=threads)
    return call.result(Fitted, options={"seed": seed}, reading=_reading(log, reading))


def calibrate(
    log: Log,
    rewards: AnyScenario | None = None,
    *,
    period: str | float | None = None,
    cycle: str | float | None = None,
    servers: float | None = None,
    seed: int = 0,
    set: Values = None,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> Calibrated:
    """Makes a scenario that matches a log, and simulates it beside what was observed.

    `period` is a length such as "30m", and `cycle` is "day", "week", "none" or a length. The servers
    are inferred unless given. The result's `scenario` goes to any function; `out` is a path for it.
    """
    call = Call("calibrate", rewards, set, table=("log", log), outputs={"out": out, "report": report}, threads=threads)
    options = dict(period=period, cycle=cycle, servers=servers, seed=seed)
    return call.result(Calibrated, options=options, reading=_reading(log, reading))


def replay(
    log: Log,
    rewards: AnyScenario | None = None,
    *,
    policy: Policy | Path | None = None,
    system: AnyScenario | None = None,
    servers: float | None = None,
    add_servers: float | None = None,
    rule: Rule | None = None,
    period: str | float | None = None,
    cycle: str | float | None = None,
    draws: int | None = None,
    quantiles: Sequence[float] = (),
    seed: int = 0,
    set: Values = None,
    out: Path | None = None,
    out_log: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> Replayed:
    """Runs a log's own customers again, under another policy, other staffing, or the `system` of a scenario.

    With `rule`, it tunes such a rule on some days and scores it on the others; `out` is a path for
    it. `out_log` is a path for the log as it was replayed.
    """
    outputs = {"out": out, "out_log": out_log, "report": report}
    call = Call("replay", rewards, set, policy, False, ("log", log), outputs, threads, system)
    options = dict(servers=servers, add_servers=add_servers, rule=rule, period=period, cycle=cycle, draws=draws)
    return call.result(
        Replayed, options={**options, "quantiles": listed(quantiles), "seed": seed}, reading=_reading(log, reading)
    )
