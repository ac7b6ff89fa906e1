"""Storm on a policy's chain and on very large rewards, and LP solvers on the minimising programs.

Clp and GLPK take part where they are installed.
"""

import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import highspy
import stormpy
from checks import CASES, Checks, answer, main, qrq

# Storm's default precision is 1e-6 of the value, offset included; the LP solvers' is 1e-7.
STORM_TOLERANCE = 2e-5
LP_TOLERANCE = 1e-6

POLICIES = [
    ("large/centre-12-2", 'kind = "reservation"\nbelow = { a = 14, b = 6.4 }'),
    ("large/no-threshold", 'kind = "reservation"\nadmit = { a = [1, 1, 0, 1], b = [1, 0.5, 1, 1, 1] }'),
    ("large/centre-50-4", 'kind = "reservation"\nbelow = { a = 55, b = 48.5, c = 52, d = 50 }'),
    ("large/centre-500-3", 'kind = "reservation"\nbelow = { b = 490, c = 505 }'),
    ("multirate-5", 'kind = "reservation"\nbelow = { a = 3 }'),
    ("toy-realistic", 'kind = "mask"\nmaximal = [[2, 1], [0, 4]]'),
]


def storm_gain(path: Path) -> float:
    """The value of the property that the file's own comment names, less its offset."""
    text = path.read_text()
    formula, offset = re.findall(r'R\{"gain"\}.*?\]', text)[0], re.findall(r"offset = ([\d.e]+)", text)[0]
    if path.suffix == ".drn":
        query = stormpy.parse_properties(formula)
        model = stormpy.build_model_from_drn(str(path))
    else:
        program = stormpy.parse_prism_program(str(path))
        query = stormpy.parse_properties(formula, program)
        model = stormpy.build_model(program, query)
    return float(stormpy.model_checking(model, query[0]).get_value_vector()[model.initial_states[0]]) - float(offset)


def storm_agrees(folder: Path, what: str, gain: float, *arguments: str | Path) -> Checks:
    for path in [folder / "model.prism", folder / "model.drn"]:
        qrq("export", *arguments, "--out", path)
        error = abs(storm_gain(path) / gain - 1)
        yield f"Storm on {what}, as {path.suffix}: {error:.0e} apart", error < STORM_TOLERANCE


def chains(folder: Path) -> Checks:
    policy = folder / "policy.toml"
    for name, text in POLICIES:
        policy.write_text(text)
        arguments: list[str | Path] = [CASES / f"{name}.toml", "--policy", policy]
        yield from storm_agrees(folder, f"{name} under a policy", answer("evaluate", *arguments)["gain"], *arguments)


def large_rewards(folder: Path) -> Checks:
    """Whole numbers past 32 bits, and past 64."""
    scenario = folder / "large.toml"
    for reward, cost in [(5e9, 1e9), (2e20, 1e20)]:
        scenario.write_text(
            'model = { kind = "processor-sharing", max_total = 2 }\n[[class]]\nname = "a"\n'
            f"arrival_rate = 1\nservice_rate = 1\nadmission_reward = {reward:e}\nholding_cost = {cost:e}\n"
        )
        gain = answer("solve", scenario, "--optimal")["optimal"]["gain"]
        yield from storm_agrees(folder, f"a reward of {reward:.0e}", gain, scenario)


def highs(path: Path) -> float:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    return float(solver.getInfo().objective_function_value)


def clp(path: Path) -> float:
    printed = subprocess.run(["clp", path, "-solve"], check=True, capture_output=True, text=True).stdout
    return float(re.findall(r"Optimal objective (\S+)", printed)[0])


def glpsol(path: Path) -> float:
    report = path.with_suffix(".txt")
    subprocess.run(["glpsol", "--freemps", path, "--output", report], check=True, capture_output=True)
    return float(re.findall(r"OPTIMAL\s+Objective:\s+GAIN = (\S+)", report.read_text())[0])


def minima(folder: Path) -> Checks:
    solvers: list[Callable[[Path], float]] = [highs, *(one for one in [clp, glpsol] if shutil.which(one.__name__))]
    path = folder / "model.mps"
    for name in ["toy-realistic", "multirate-5", "custom-rate"]:
        case = CASES / f"{name}.toml"
        ours = answer("solve", case, "--loss")
        best, worst = ours["optimal"]["gain"], ours["optimal"]["worst_gain"]
        for program, minimum in {"balanced": -ours["gain"], "general": -best, "worst": worst}.items():
            qrq("export", case, "--lp", program, "--minimize", "--out", path)
            for solver in solvers:
                error = abs(solver(path) - minimum) / best
                yield f"{solver.__name__} on the {program} minimum of {name}: {error:.0e} apart", error < LP_TOLERANCE


if __name__ == "__main__":
    main(chains, large_rewards, minima)
