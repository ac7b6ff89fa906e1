"""What the functions return. The attributes are the keys of each command's JSON."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

from ._inputs import Policy, Scenario
from ._record import Record as Record
from ._record import Result as Result

Method: TypeAlias = Literal["exact", "search", "simulation"]
Interval: TypeAlias = tuple[float, float]
Bounds: TypeAlias = tuple[float, float | None]


class ClassPerformance(Record):
    """The long-run performance of one class. Fractions are of its arrivals."""

    name: str
    blocking: float
    abandonment: float
    throughput: float
    mean_number: float
    mean_sojourn: float | None
    gain: float
    wait_probability: float | None
    mean_wait: float | None
    service_level: float | None
    on_time: float | None
    timed_out: float | None
    tries: float | None
    sojourn_quantiles: list[float]
    wait_quantiles: list[float]


class Load(Record):
    """How busy a station, a server or a link is."""

    name: str
    utilization: float | None
    mean_number: float | None


class Performance(Record):
    """The long-run performance of a system. The gain is per unit time."""

    gain: float
    gain_per_arrival: float
    empty_probability: float
    classes: list[ClassPerformance]
    stations: list[Load]
    servers: list[Load]
    links: list[Load]
    wasted: float | None
    recovers: bool | None
    caveats: list[str]


class Evaluated(Result, Performance):
    """The exact performance of a policy."""

    gain_bounds: Interval
    states: int
    delay_error: float | None
    quantiles: list[float]
    policy: Policy


class Promised(Record):
    """A limit on a class, and the value reached. One of the four limits is set."""

    class_: str
    max_blocking: float | None
    max_abandonment: float | None
    min_service_level: float | None
    min_on_time: float | None
    reached: float | None


class Limit(Promised):
    """A limit, the gain that dropping it would add, and the slope of the gain as it is eased."""

    cost: float | None
    price: float | None


class Optimal(Record):
    """The best of all policies, balanced or not."""

    gain: float
    gain_bounds: Bounds
    states: int
    worst_gain: float | None
    loss: float | None
    proved: bool
    policy: Policy


class Reservation(Record):
    """The best rule by level of a multi-server model."""

    gain: float
    rules: list[str]
    policy: Policy
    method: Method


class Declined(Record):
    """A stronger method, the most that it could have claimed, and why it was not used."""

    method: str
    claim: Method
    reason: str


class Solved(Result, Performance):
    """The policy found. `method` says whether it is proved best, searched for, or simulated."""

    method: Method
    gap: float | None
    gain_bounds: Bounds
    admit_all_gain: float | None
    admit_all_recovers: bool | None
    states: int
    policy: Policy
    rules: list[str]
    limits: list[Limit]
    optimal: Optimal | None
    reservation: Reservation | None
    declined: list[Declined]
    thorough_may_help: bool
    gain_interval: Interval | None
    improvement_interval: Interval | None
    half_width: Performance | None
    seed: int | None


class SimulatedPeriod(Performance):
    """The estimated performance in one period of a cycle."""

    period: str
    half_width: Performance


class Simulated(Result, Performance):
    """The estimated performance of a policy. `half_width` gives the 95% intervals."""

    half_width: Performance
    steps: int
    runs: int
    warm_up: int
    seed: int
    quantiles: list[float]
    periods: list[SimulatedPeriod]
    last_rule: str | None
    policy: Policy


class Requirement(Performance):
    """A value that meets the limits, and the metrics there. With no arrivals, the metrics are None."""

    value: int
    before_shrinkage: int | None
    value_without_control: int | None
    net_gain: float | None
    values: dict[str, int] | None
    values_at_work: dict[str, int] | None
    cost: float | None
    cost_lower_bound: float | None
    cost_without_cross_training: float | None
    cost_without_control: float | None
    half_width: Performance | None
    rules: list[str]


class PeriodSize(Requirement):
    """What one period of a forecast needs. Its policy is given by the keys of its file."""

    period: str
    arrival_rates: list[float]
    policy: dict[str, Any] | None


class Sizing(Result, Requirement):
    """The capacity needed. With a forecast, it is in `periods` alone."""

    for_: str
    method: Method
    periods: list[PeriodSize]
    policy: Policy | None


class Swept(Result):
    """A sweep. Each point has the columns of the CSV."""

    points: list[dict[str, Any]]


class Spread(Record):
    """A figure over the runs."""

    mean: float
    sd: float


class Checkpoint(Record):
    """The runs after some arrivals."""

    step: int
    running_reward: Spread | None
    gap: Spread | None
    regret: Spread | None


class Learned(Result):
    """How an agent did. `policy` is that of the first run."""

    agent: str
    best_balanced_gain: float | None
    checkpoints: list[Checkpoint]
    rules: list[str]
    steps: int
    runs: int
    seed: int
    settings: dict[str, float]
    policy: Policy


class Check(Record):
    """One of the paper's definitions, and where it fails."""

    name: str
    holds: bool
    witness: str | None


class Checked(Result):
    """Which of the paper's definitions a scenario meets."""

    holds: bool
    microstates: int
    max_total: int | None
    checks: list[Check]


class Exported(Result):
    """A problem or a rule in another tool's language."""

    text: str


class Example(Record):
    """A bundled scenario."""

    name: str
    kind: str
    summary: str


class Examples(Result):
    """The bundled scenarios."""

    examples: list[Example]


class Counts(Record):
    """What became of a log's customers. What the log cannot tell is None."""

    arrivals: int
    completed: int
    abandoned: int
    rejected: int
    present: int
    mean_sojourn: float | None
    mean_wait: float | None
    mean_service: float | None
    mean_work: float | None


class LoggedClass(Counts):
    """What became of the customers of one class."""

    name: str


class SkippedRows(Record):
    """The rows left out for one reason."""

    reason: str
    rows: int
    first_line: int
    first_file: str | None


class ArrivalCycle(Record):
    """A daily or weekly cycle in the arrival rate."""

    period: str
    class_: str | None
    least_rate: float
    greatest_rate: float


class Inspected(Result, Counts):
    """What a log holds."""

    rows: int
    skipped: int
    skipped_by_reason: list[SkippedRows]
    customers: int | None
    classes: list[LoggedClass]
    time_unit: str | None
    span: float
    first_arrival: str | None
    last_arrival: str | None
    hourly_rates: list[float | None] | None
    cycles: list[ArrivalCycle]


class Fitted(Result):
    """A policy from a log, and the evidence for it."""

    gain: float
    gain_interval: Interval
    observed_gain: float
    recommends_change: bool
    improvement_interval: Interval | None
    policy: Policy
    rules: list[str]
    arrivals: int


class Outcomes(Record):
    """What became of the customers of all classes."""

    blocking: float
    abandonment: float
    mean_wait: float | None
    mean_sojourn: float | None
    timed_out: float | None


class Figures(Outcomes):
    """The figures by which a log is compared with a replay or a model."""

    gain: float
    classes: list[ClassPerformance]
    wasted: float | None


class Hour(Record):
    """One hour, as observed and as modelled."""

    hour: str
    arrivals: int
    servers: float | None
    observed: Outcomes
    modelled: Outcomes
    half_width: Outcomes


class StaffingScale(Record):
    """How the inferred servers were scaled to match the log, and the figures from before."""

    factor: float
    fitted_to: str
    exponential_patience: bool
    abandonment_before: float | None
    mean_wait_before: float | None


class CalibratedClass(Record):
    """What a log shows of one class, with 95% intervals."""

    name: str
    arrival_rate: float
    arrival_rate_interval: Bounds
    service_law: str
    mean_service: float
    mean_service_interval: Bounds | None
    patience_law: str | None
    mean_patience: float | None
    mean_patience_interval: Bounds | None
    priority: int


class CalibratedPeriod(Record):
    """What a log shows of one period, with 95% intervals."""

    period: str
    length: float
    servers: float
    servers_interval: Bounds
    arrival_rates: list[float]
    arrival_rate_intervals: list[Bounds]


class InferredRetry(Record):
    """The retries of a class, with the keys of a scenario. `delay` is the mean of its law."""

    tries: int | None
    probability: float
    delay: float
    delay_law: str
    backoff: float


class InferredClass(Record):
    """How the clients of a class behave."""

    name: str
    timeout: float | None
    on_timeout: str | None
    retry: InferredRetry | None


class Inferred(Record):
    """The speed, the timeouts and the retries that a log shows, or that the rewards state."""

    speed: list[list[float]] | None
    speed_intervals: list[Bounds]
    levels: list[int]
    completions: int
    proxy: bool
    retries: int | None
    classes: list[InferredClass]


class Calibrated(Result):
    """A scenario that matches a log. `misses` says where it does not."""

    scenario: Scenario
    observed: Figures
    simulated: Figures | None
    half_width: Figures | None
    misses: list[str]
    undecided: list[str]
    kind: str
    time_unit: str | None
    cycle: float | None
    servers: float
    servers_interval: Bounds
    scaling: StaffingScale | None
    max_total: int | None
    inferred: Inferred
    recovers: bool | None
    classes: list[CalibratedClass]
    periods: list[CalibratedPeriod]
    hours: list[Hour]
    arrivals: int
    seed: int


class ReplayedLimit(Promised):
    """A limit under the replayed policy. `met` is None if the days cannot tell."""

    half_width: float
    met: bool | None


class Replayed(Result):
    """A log's customers run again. `baseline` is the log's own policy on the same draws."""

    observed: Figures
    replayed: Figures
    half_width: Figures
    baseline: Figures | None
    improvement: float | None
    improvement_interval: Bounds | None
    whole_log_gain: float | None
    gain_range: Bounds | None
    recovers: bool | None
    doubts: list[str]
    inferred: Inferred
    recommends_change: bool
    policy: Policy | None
    rules: list[str]
    tuned: Policy | None
    limits: list[ReplayedLimit]
    arrivals: int
    blocks: int
    draws: int
    seed: int
    quantiles: list[float]
    priorities: list[int] | None
    hours: list[Hour]
    misses: list[str]
    undecided: list[str]
