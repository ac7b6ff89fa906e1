"""The commands that start from a scenario.

Each takes a `Scenario`, the path of its file, or its dictionary. `set` changes values in it, as in
`{"model.servers": 14}`. `report` is a path for the HTML page, and `threads` changes no result.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from . import _native
from ._call import Call
from ._convert import Path, listed, literal, refusal
from ._inputs import Agent, AnyScenario, Policy, Scenario
from .results import Checked, Evaluated, Examples, Exported, Learned, Simulated, Sizing, Solved, Swept

if TYPE_CHECKING:
    import pandas

Rule: TypeAlias = Literal["caps", "reservation"]
Values: TypeAlias = Mapping[str, Any] | None


def examples() -> Examples:
    """Lists the bundled scenarios. `Scenario.example` gives one."""
    return Call("examples").result(Examples)


def solve(
    scenario: AnyScenario,
    *,
    rule: Rule | None = None,
    simplify: float | None = None,
    optimal: bool = False,
    loss: bool = False,
    thorough: bool = False,
    quantiles: Sequence[float] = (),
    seed: int = 0,
    set: Values = None,
    out: Path | None = None,
    out_optimal: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> Solved:
    """Finds whom to let in, within the scenario's limits, with a proof, a bound or an interval.

    `rule` asks for a kind of rule in place of any balanced policy, and `simplify` gives up that
    fraction of the gain for fewer rules. `optimal` adds the best of all policies, and `loss` the
    cost of balance too. `out` and `out_optimal` are paths for the policies. `thorough` lifts
    the bound on effort, where the result says that this may help.
    """
    outputs = {"out": out, "out_optimal": out_optimal, "report": report}
    options = dict(rule=rule, simplify=simplify, loss=loss, quantiles=listed(quantiles), seed=seed)
    options |= dict(optimal=optimal or out_optimal is not None, thorough=thorough)
    return Call("solve", scenario, set, outputs=outputs, threads=threads).result(Solved, options=options)


def evaluate(
    scenario: AnyScenario,
    *,
    policy: Policy | Path | Agent | None = None,
    microstate: bool = False,
    quantiles: Sequence[float] = (),
    set: Values = None,
    distribution: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> Evaluated:
    """Computes the exact performance of a policy; by default, of admitting everyone.

    The policy may be a function `(counts, arriving)` that returns the probability of admitting.
    `counts` is a tuple, and `arriving` the position of the class. With `microstate`, the function
    gets the microstate in place of the counts. `distribution` is a path for the states' law.
    """
    call = Call(
        "evaluate", scenario, set, policy, microstate, None, {"distribution": distribution, "report": report}, threads
    )
    return call.result(Evaluated, options={"quantiles": listed(quantiles)})


def simulate(
    scenario: AnyScenario,
    *,
    policy: Policy | Path | None = None,
    tuning: bool = False,
    steps: float = 100_000,
    runs: int = 10,
    seed: int = 0,
    warm_up: float | None = None,
    quantiles: Sequence[float] = (),
    set: Values = None,
    log: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> Simulated:
    """Estimates the performance of a policy, with 95% intervals, from `runs` of `steps` arrivals.

    `log` is a path for the log of a run of its own. With `tuning`, a gate that tunes itself decides.
    """
    options = dict(tuning=tuning, steps=steps, runs=runs, seed=seed, warm_up=warm_up, quantiles=listed(quantiles))
    call = Call("simulate", scenario, set, policy, outputs={"log": log, "report": report}, threads=threads)
    return call.result(Simulated, options=options)


def size(
    scenario: AnyScenario,
    for_: str = "model.servers",
    *,
    policy: Policy | Path | None = None,
    control: bool = False,
    thorough: bool = False,
    cost: float | None = None,
    forecast: Path | pandas.DataFrame | None = None,
    per: float | None = None,
    shrinkage: float | None = None,
    max_utilization: float | None = None,
    quantiles: Sequence[float] = (),
    seed: int = 0,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal_mark: Literal["comma", "point"] | None = None,
    set: Values = None,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> Sizing:
    """Finds the least whole value at the path `for_` that meets every limit.

    `control` sizes under the best policy, and `cost` finds the highest gain less that for each
    unit. A `forecast` has the periods' names first, then a column of rates for each class, or of
    counts in periods of length `per`. `out` is a path for the policy, or for the periods as CSV.
    """
    options = dict(control=control, cost=cost, per=per, shrinkage=shrinkage, max_utilization=max_utilization)
    options |= dict(quantiles=listed(quantiles), seed=seed, thorough=thorough)
    table = None if forecast is None else ("forecast", forecast)
    call = Call("size", scenario, set, policy, False, table, {"out": out, "report": report}, threads)
    reading = dict(sheet=sheet, encoding=encoding, decimal_mark=decimal_mark)
    return call.result(Sizing, options=options, reading=reading, path=for_)


def check(scenario: AnyScenario, *, policy: Policy | Path | None = None, set: Values = None) -> Checked:
    """Verifies the paper's assumption and partial balance. A check that fails raises nothing."""
    return Call("check", scenario, set, policy).result(Checked)


def export(
    scenario: AnyScenario | Policy,
    *,
    format: Literal["prism", "drn", "mps", "haproxy", "nginx"] | None = None,
    lp: Literal["balanced", "general", "worst", "local-balance"] | None = None,
    minimize: bool = False,
    policy: Policy | Path | None = None,
    nearest: bool = False,
    set: Values = None,
    out: Path | None = None,
) -> Exported:
    """Writes a finite scenario for Storm, PRISM or an LP solver; with `policy`, that policy's chain.

    For HAProxy or nginx it writes a rule. Give the policy or its path in place of the scenario.
    """
    options = dict(format=format, lp=lp, minimize=minimize, nearest=nearest, file_name=out)
    is_rule_file = format in ("haproxy", "nginx") and policy is None and not isinstance(scenario, Scenario | Mapping)
    if not (isinstance(scenario, Policy) or is_rule_file):
        return Call("export", scenario, set, policy, outputs={"out": out}).result(Exported, options=options)
    if policy is not None or set is not None:
        raise refusal("scenario", scenario, "give a scenario here, or drop `policy` and `set`")
    return Call("export", policy=cast("Policy | Path", scenario), outputs={"out": out}).result(
        Exported, options=options
    )


def sweep(
    scenario: AnyScenario,
    vary: Mapping[str, Iterable[Any] | str],
    *,
    loss: bool = False,
    rule: Rule | None = None,
    thorough: bool = False,
    quantiles: Sequence[float] = (),
    seed: int = 0,
    work_dir: Path | None = None,
    shard: tuple[int, int] | None = None,
    set: Values = None,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> Swept:
    """Solves over a grid, such as `{"model.servers": range(10, 17)}`. The last path changes fastest.

    `work_dir` keeps each finished point, so that the sweep can resume. With `shard=(i, n)` only
    that part is done and returned; `merge` joins the parts.
    """
    if not isinstance(vary, Mapping):
        raise refusal("vary", vary, 'give a dictionary, such as {"model.servers": [10, 12]}')
    axes = [(path, _axis(path, values)) for path, values in vary.items()]
    options = dict(vary=axes, loss=loss, rule=rule, thorough=thorough, quantiles=listed(quantiles), seed=seed)
    options |= dict(work_dir=work_dir, shard=shard)
    call = Call("sweep", scenario, set, outputs={"out": out, "report": report}, threads=threads)
    return call.result(Swept, options=options)


def _axis(path: str, values: Iterable[Any] | str) -> list[str]:
    return (
        _native.sweep_values(values) if isinstance(values, str) else [literal(value, path) for value in listed(values)]
    )


def learn(
    scenario: AnyScenario,
    *,
    agent: str | None = None,
    steps: float = 100_000,
    runs: int = 10,
    seed: int = 0,
    work_dir: Path | None = None,
    shard: tuple[int, int] | None = None,
    set: Values = None,
    out: Path | None = None,
    report: Path | None = None,
    threads: int | None = None,
    **settings: float,
) -> Learned:
    """Trains one of qrq's agents, and scores it by its exact gap.

    The other keywords are the agents' settings, such as `batch_length`. `out` is a path for the
    first run's policy, and `work_dir` and `shard` are as for `sweep`.
    """
    options = dict(agent=agent, steps=steps, runs=runs, seed=seed, work_dir=work_dir, shard=shard, settings=settings)
    return Call("learn", scenario, set, outputs={"out": out, "report": report}, threads=threads).result(
        Learned, options=options
    )


def merge(*folders: Path, out: Path | None = None, report: Path | None = None) -> Swept | Learned:
    """Joins the shards of a sweep or of a learning job, from their work folders."""
    answer = Call("merge", outputs={"out": out, "report": report}).run(folders=folders)
    return Learned(answer) if answer.policy("policy") else Swept(answer)
