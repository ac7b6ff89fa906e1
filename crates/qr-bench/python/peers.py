"""Times the tools a user would otherwise pick, on scenario files from ../cases/.

    peers.py highs|ortools|storm|ciw|numba|line|pyworkforce SCENARIO.toml

Prints one JSON object: `seconds` (no start-up or compilation), `value`, and `steps` where it applies.
highs and ortools: best balanced gain (processor-sharing with one server, or loss with one link).
storm: optimal gain at its default precision (processor-sharing with one server).
ciw: mean number of the first class in a multi-server queue.  numba: SAGE static on a redundancy scenario.
line: the gain of admitting everyone (multi-server with abandonment, or loss with one link).
pyworkforce: the agents needed, summed over the periods of the CSV file beside the scenario.
"""

import csv
import itertools
import json
import math
import os
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Scenario = dict[str, Any]
Timing = dict[str, float | None]
Array = NDArray[Any]


def column(doc: Scenario, key: str) -> Array:
    return np.array([c.get(key, 0) for c in doc["class"]], float)


def lattice(doc: Scenario) -> tuple[Array, Array, Array, Array]:
    """Weights, weighted rewards, and the edges x -> x - e_i."""
    from scipy.special import gammaln

    loss = doc["model"]["kind"] == "loss"
    if loss:
        link = doc["link"][0]
        demand = np.array([c["demand"][link["name"]] for c in doc["class"]])
    shape = link["capacity"] // demand + 1 if loss else column(doc, "max").astype(int) + 1
    x = np.indices(shape, np.int32).reshape(len(shape), -1).T
    x = x[x @ demand <= link["capacity"]] if loss else x
    total, rate = x.sum(1), column(doc, "service_rate")
    log = x @ np.log(column(doc, "arrival_rate") / rate) - gammaln(x + 1).sum(1) + (0 if loss else gammaln(total + 1))
    weight = np.exp(log - log.max())
    paid = x @ (rate * (column(doc, "admission_reward") + column(doc, "completion_reward")))
    reward = weight * (paid / (1 if loss else np.maximum(total, 1)) - x @ column(doc, "holding_cost"))
    key, stride = (np.asarray(np.ravel_multi_index(rows, shape)) for rows in (x.T, np.eye(len(shape), dtype=int)))
    upper = [np.nonzero(k)[0] for k in x.T]
    lower = [np.searchsorted(key, key[u] - s) for u, s in zip(upper, stride)]
    return weight, reward, np.concatenate(upper), np.concatenate(lower)


def highs(doc: Scenario) -> Timing:
    from scipy.optimize import linprog
    from scipy.sparse import csr_matrix

    weight, reward, upper, lower = lattice(doc)
    row, one = np.arange(len(upper)), np.ones(len(upper))
    rows = csr_matrix((np.r_[one, -one], (np.r_[row, row], np.r_[upper, lower])))
    start = time.perf_counter()
    out = linprog(-reward, A_ub=rows, b_ub=0 * one, A_eq=weight[None], b_eq=[1])
    return {"seconds": time.perf_counter() - start, "value": -out.fun if out.status == 0 else None}


def ortools(doc: Scenario) -> Timing:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    weight, reward, upper, lower = lattice(doc)
    gain, start = reward.sum() / weight.sum(), time.perf_counter()
    while True:
        n, surplus = len(weight), reward - gain * weight
        surplus = (surplus * (2.0**58 / np.abs(surplus).sum())).astype(np.int64)
        up, down = np.nonzero(surplus > 0)[0], np.nonzero(surplus < 0)[0]
        flow = SimpleMaxFlow()
        flow.add_arcs_with_capacity(
            np.r_[upper, np.full(len(up), n), down],
            np.r_[lower, up, np.full(len(down), n + 1)],
            np.r_[np.full(len(upper), 2**59), surplus[up], -surplus[down]],
        )
        flow.solve(n, n + 1)
        mask = np.array([k for k in flow.get_source_side_min_cut() if k < n], int)
        better = reward[mask].sum() / weight[mask].sum() if len(mask) else gain
        if better - gain <= 1e-13 * abs(gain):
            return {"seconds": time.perf_counter() - start, "value": max(gain, better)}
        place = np.full(n, -1)  # the next mask lies inside this one
        place[mask] = np.arange(len(mask))
        kept = place[upper] >= 0
        gain, weight, reward, upper, lower = better, weight[mask], reward[mask], place[upper[kept]], place[lower[kept]]


def storm(doc: Scenario) -> Timing:
    import stormpy

    nu, rate, hold = (column(doc, k).tolist() for k in ("arrival_rate", "service_rate", "holding_cost"))
    paid, top = column(doc, "admission_reward").tolist(), [c["max"] for c in doc["class"]]
    classes, clock, offset = range(len(nu)), sum(nu) + max(rate), float(np.dot(hold, top))  # rewards must be >= 0
    total = "max(1," + "+".join(f"x{i}" for i in classes) + ")"
    commands, rewards = [f"x{i}:[0..{top[i]}] init 0;" for i in classes], []
    for admit in itertools.product((0, 1), repeat=len(nu)):
        label = "[a" + "".join(map(str, admit)) + "]"
        moves = [f"{nu[i]}/{clock}:" + (f"(x{i}'=x{i}+1)" if admit[i] else "true") for i in classes]
        moves += [f"{rate[i]}*x{i}/{total}/{clock}:(x{i}'=max(0,x{i}-1))" for i in classes]
        moves += [f"({max(rate)}-(" + "+".join(f"{rate[i]}*x{i}" for i in classes) + f")/{total})/{clock}:true"]
        guard = " & ".join(["true"] + [f"x{i}<{top[i]}" for i in classes if admit[i]])
        commands.append(f"{label} {guard} -> {' + '.join(moves)};")
        rewards.append(
            f"{label} true: {offset + sum(nu[i] * paid[i] * admit[i] for i in classes)}"
            + "".join(f"-{hold[i]}*x{i}" for i in classes)
            + ";"
        )
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
        print(
            "mdp",
            "module queue",
            *commands,
            "endmodule",
            'rewards "g"',
            *rewards,
            "endrewards",
            sep="\n",
            file=file,
            flush=True,
        )
        start = time.perf_counter()
        program = stormpy.parse_prism_program(file.name)
    query = stormpy.parse_properties('R{"g"}max=? [LRA]', program)
    model = stormpy.build_model(program, query)
    value = stormpy.model_checking(model, query[0]).get_value_vector()[model.initial_states[0]]
    return {"seconds": time.perf_counter() - start, "value": float(value) - offset}


def ciw(doc: Scenario, steps: int = 100_000) -> Timing:
    import ciw as lib

    model = doc["model"]

    def service(one: Scenario) -> Any:
        if "service" not in one:
            return lib.dists.Exponential(model["service_rate"])
        variance = math.log1p(one["service"]["cv"] ** 2)
        return lib.dists.Lognormal(math.log(one["service"]["mean"]) - variance / 2, math.sqrt(variance))

    def by_class(law: Callable[[Scenario], Any]) -> dict[str, list[Any]]:
        return {one["name"]: [law(one)] for one in doc["class"]}

    ranks = sorted({one.get("priority", 0) for one in doc["class"]}, reverse=True)
    lib.seed(0)
    run = lib.Simulation(
        lib.create_network(
            arrival_distributions=by_class(lambda one: lib.dists.Exponential(one["arrival_rate"])),
            service_distributions=by_class(service),
            number_of_servers=[model["servers"]],
            reneging_time_distributions=by_class(lambda _: lib.dists.Exponential(model["abandonment_rate"])),
            priority_classes={one["name"]: ranks.index(one.get("priority", 0)) for one in doc["class"]},
        )
    )
    start = time.perf_counter()
    run.simulate_until_max_customers(steps, method="Arrive")
    seconds = time.perf_counter() - start
    stay = sum(
        r.exit_date - r.arrival_date for r in run.get_all_records() if r.customer_class == doc["class"][0]["name"]
    )
    return {"seconds": seconds, "steps": steps, "value": stay / run.current_time}


def numba(doc: Scenario, steps: int = 30_000_000) -> Timing:
    from numba import njit

    @njit
    def sage(nu: Array, zeta: Array, reward: Array, servers: Array, speed: Array, batches: int) -> float:
        np.random.seed(0)
        n, arriving, length, total = len(nu), 0, 0, 0.0
        queue, x, seen = np.zeros(1000, np.int64), np.zeros(n), np.zeros(n)
        theta, admit, sum_x, sum_rx, score = np.zeros((5, n))
        arrivals = nu.sum()
        for _ in range(batches):
            for k in range(n):
                admit[k], sum_x[k], sum_rx[k], score[k] = 1 / (1 + np.exp(-theta[k])), 0, 0, 0
            sum_r = 0.0
            for _ in range(100):
                i, r = arriving, 0.0
                for k in range(n):
                    seen[k] = x[k]
                action = np.random.random() < admit[i]
                if action:
                    queue[length], x[i], length = i, x[i] + 1, length + 1
                while True:
                    busy, leaving = 0, 0.0
                    for k in range(n):
                        busy |= servers[k] if x[k] else 0
                        leaving += zeta[k] * x[k]
                    u = np.random.random() * (arrivals + speed[busy] + leaving)
                    if u < arrivals:
                        arriving = 0
                        while arriving < n - 1 and u >= nu[arriving]:
                            u, arriving = u - nu[arriving], arriving + 1
                        break
                    u, busy = u - arrivals, 0
                    for p in range(length):
                        c = queue[p]
                        served = speed[servers[c] & ~busy]
                        if u < served + zeta[c] or p == length - 1:
                            r += reward[c] if u < served else 0
                            x[c], length = x[c] - 1, length - 1
                            for k in range(p, length):
                                queue[k] = queue[k + 1]
                            break
                        u, busy = u - served - zeta[c], busy | servers[c]
                for k in range(n):
                    sum_x[k] += seen[k]
                    sum_rx[k] += r * seen[k]
                sum_r += r
                score[i] += r * (action - admit[i])
            for k in range(n):
                theta[k] += 0.1 * ((1 - admit[k]) * (sum_rx[k] - sum_r / 100 * sum_x[k]) / 99 + score[k] / 100)
            total += sum_r
        return total / (100 * batches)

    bit = {s["name"]: 1 << j for j, s in enumerate(doc["server"])}
    speed = [sum(s["rate"] for s in doc["server"] if m & bit[s["name"]]) for m in range(1 << len(bit))]
    args: list[Any] = [column(doc, k) for k in ("arrival_rate", "abandonment_rate", "completion_reward")]
    args += [np.array([sum(bit[s] for s in c["servers"]) for c in doc["class"]]), np.array(speed, float)]
    sage(*args, 1)
    start = time.perf_counter()
    value = sage(*args, steps // 100)
    return {"seconds": time.perf_counter() - start, "steps": steps, "value": value}


def line(doc: Scenario) -> Timing:
    """LINE's exact routine for each model, called directly: building a `Network` would only add time."""
    os.environ["LINE_CLI_DOWNLOAD"] = "0"
    from line_solver.api.lossn import lossn_manjunath
    from line_solver.api.qsys import qsys_erlanga

    model, nu = doc["model"], column(doc, "arrival_rate")
    start = time.perf_counter()
    if model["kind"] == "loss":
        link = doc["link"][0]
        demands = [[one["demand"][link["name"]] for one in doc["class"]]]
        present, blocking, *_ = lossn_manjunath(nu / column(doc, "service_rate"), demands, [link["capacity"]])
        abandoning = 0.0
    else:
        # With everyone admitted and served alike, the classes are shares of one stream.
        out = qsys_erlanga(nu.sum(), model["service_rate"], model["abandonment_rate"], model["servers"])
        present, blocking, abandoning = out["meanNumber"] * nu / nu.sum(), 0.0, out["probAbandon"]
    seconds = time.perf_counter() - start
    leaving = (1 - abandoning) * column(doc, "completion_reward") - abandoning * column(doc, "abandonment_cost")
    worth = (1 - blocking) * (column(doc, "admission_reward") + leaving) - blocking * column(doc, "rejection_cost")
    return {"seconds": seconds, "value": float(nu @ worth - present @ column(doc, "holding_cost"))}


def pyworkforce(doc: Scenario) -> Timing:
    from pyworkforce.queuing import ErlangC

    calls, service = doc["class"][0], 1 / doc["model"]["service_rate"]
    with Path(sys.argv[2]).with_suffix(".csv").open() as forecast:
        rates = [float(row[calls["name"]]) for row in csv.DictReader(forecast)]
    start = time.perf_counter()
    periods = [ErlangC(transactions=rate, aht=service, asa=calls["target_wait"], interval=1) for rate in rates]
    agents = [period.required_positions(calls["min_service_level"])["positions"] for period in periods]
    return {"seconds": time.perf_counter() - start, "value": sum(agents), "most": max(agents)}


if __name__ == "__main__":
    peers: dict[str, Callable[[Scenario], Timing]] = {
        "highs": highs,
        "ortools": ortools,
        "storm": storm,
        "ciw": ciw,
        "numba": numba,
        "line": line,
        "pyworkforce": pyworkforce,
    }
    if len(sys.argv) != 3 or sys.argv[1] not in peers:
        sys.exit(__doc__)
    with open(sys.argv[2], "rb") as scenario:
        print(json.dumps(peers[sys.argv[1]](tomllib.load(scenario))))
