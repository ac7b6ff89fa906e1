"""Holds qrq against other tools: Storm and HiGHS on its exports, and `qrq fit` on logs from Ciw.

cross_check.py PATH_TO_QRQ
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ciw
import highspy
import stormpy

CASES = Path(__file__).parent.parent / "cases"
EXPORTED = ["toy-realistic", "multirate-5", "five-class", "custom-rate", "adversarial-6"]
REVERSIBLE = ["toy-realistic", "multirate-5"]

# What was checked, and whether it held.
Checks = Iterator[tuple[str, bool]]

CALL_CENTRE = """
model = { kind = "multi-server", servers = 3, service_rate = 1, abandonment_rate = 0.5 }
class = [
  { name = "gold", arrival_rate = 1.5, completion_reward = 10, abandonment_cost = 5, holding_cost = 1 },
  { name = "basic", arrival_rate = 2, completion_reward = 2, abandonment_cost = 5, holding_cost = 1 },
]
"""


def qrq(*arguments: str | Path) -> str:
    return subprocess.run([sys.argv[1], *arguments], check=True, capture_output=True, text=True).stdout


def answer(*arguments: str | Path) -> Any:
    return json.loads(qrq(*arguments, "--json"))


def storm_gain(path: Path) -> float:
    formula = 'R{"gain"}max=? [LRA]'
    if path.suffix == ".drn":
        query = stormpy.parse_properties(formula)
        model = stormpy.build_model_from_drn(str(path))
    else:
        program = stormpy.parse_prism_program(str(path))
        query = stormpy.parse_properties(formula, program)
        model = stormpy.build_model(program, query)
    offset = re.findall(r"offset = ([\d.]+)", path.read_text())[0]
    return float(stormpy.model_checking(model, query[0]).get_value_vector()[model.initial_states[0]]) - float(offset)


def highs_gain(path: Path) -> float:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    return float(solver.getInfo().objective_function_value)


def exports(folder: Path) -> Checks:
    """Storm's default precision is 1e-6 of the value, offset included; HiGHS's is 1e-7."""
    for name in EXPORTED:
        case = CASES / f"{name}.toml"
        ours = answer("solve", case, "--loss")
        for extension in ["prism", "drn"]:
            path = folder / f"model.{extension}"
            qrq("export", case, "--out", path)
            error = abs(storm_gain(path) / ours["optimal"]["gain"] - 1)
            yield f"Storm on {name}.{extension}: {error:.0e} apart", error < 2e-5
        gains = {"balanced": ours["gain"], "general": ours["optimal"]["gain"], "worst": ours["optimal"]["worst_gain"]}
        if name in REVERSIBLE:
            gains["local-balance"] = ours["gain"]
        for program, gain in gains.items():
            path = folder / "model.mps"
            qrq("export", case, "--lp", program, "--out", path)
            error = abs(highs_gain(path) - gain) / ours["gain"]
            yield f"HiGHS on the {program} program of {name}: {error:.0e} apart", error < 1e-6


def write_ciw_log(path: Path, priorities: bool, arrivals: int = 40_000) -> None:
    """The call centre above, in order of arrival or with gold callers first."""

    def laws(gold: float, basic: float) -> dict[str, list[Any]]:
        return {"gold": [ciw.dists.Exponential(gold)], "basic": [ciw.dists.Exponential(basic)]}

    network = ciw.create_network(
        arrival_distributions=laws(1.5, 2),
        service_distributions=laws(1, 1),
        reneging_time_distributions=laws(0.5, 0.5),
        number_of_servers=[3],
        priority_classes={"gold": 0, "basic": int(priorities)},
    )
    ciw.seed(0)
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(arrivals, method="Arrive")
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["customer_class", "arrival_date", "exit_date", "record_type"])
        rows.writerows([r.customer_class, r.arrival_date, r.exit_date, r.record_type] for r in run.get_all_records())
        rows.writerows([person.customer_class, person.arrival_date, "", ""] for person in run.nodes[1].all_individuals)


def logs(folder: Path) -> Checks:
    scenario, log, policy = folder / "centre.toml", folder / "log.csv", folder / "policy.toml"
    scenario.write_text(CALL_CENTRE)
    columns = "--class-column customer_class --arrival-column arrival_date --exit-column exit_date"
    words = "--outcome-column record_type --completed service --abandoned renege"
    command: list[str | Path] = ["fit", log, "--rewards", scenario, "--out", policy, *columns.split(), *words.split()]

    write_ciw_log(log, priorities=False)
    fit = answer(*command)
    gain, best = answer("evaluate", scenario, "--policy", policy)["gain"], answer("solve", scenario)["gain"]
    low, high = fit["gain_interval"]
    yield f"a log from Ciw gives no warning: {fit['warnings']}", not fit["warnings"]
    yield f"its policy is {1 - gain / best:.3%} short of the best", gain > 0.995 * best
    yield f"its interval [{low:.3f}, {high:.3f}] holds the true gain {gain:.3f}", low <= gain <= high

    write_ciw_log(log, priorities=True)
    warnings = answer(*command)["warnings"]
    yield "a log with priorities gives a warning", any("partial balance" in warning for warning in warnings)


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        results = [*exports(Path(folder)), *logs(Path(folder))]
    for text, held in results:
        print("ok    " if held else "FAILED", text)
    failed = sum(not held for _, held in results)
    print(f"{len(results) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
