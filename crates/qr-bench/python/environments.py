"""Times the steps of a Gymnasium environment, as `gymnasium.make` and `make_vec` give it.

    environments.py qrq|cartpole single|vector

Prints one JSON object with `seconds` and `steps`. The actions are random, and drawn beforehand.
"""

import json
import sys
import time
from typing import Any

import gymnasium
import numpy as np

SINGLE_STEPS = 100_000
VECTOR_STEPS = 2_000
COPIES = 1_024


def specification(name: str) -> dict[str, Any]:
    if name == "cartpole":
        return {"id": "CartPole-v1"}
    import qrq

    return {"id": "qrq/Admission-v0", "scenario": qrq.Scenario.example("call-centre")}


def single(name: str) -> dict[str, float]:
    env = gymnasium.make(**specification(name))
    actions = np.random.default_rng(0).integers(2, size=SINGLE_STEPS).tolist()
    env.reset(seed=0)
    start = time.perf_counter()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return {"seconds": time.perf_counter() - start, "steps": len(actions)}


def vector(name: str) -> dict[str, float]:
    env = gymnasium.make_vec(**specification(name), num_envs=COPIES, vectorization_mode="vector_entry_point")
    actions = np.random.default_rng(0).integers(2, size=(VECTOR_STEPS, COPIES))
    env.reset(seed=0)
    start = time.perf_counter()
    for row in actions:
        env.step(row)
    return {"seconds": time.perf_counter() - start, "steps": actions.size}


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["qrq" | "cartpole" as name, "single" | "vector" as form]:
            print(json.dumps(single(name) if form == "single" else vector(name)))
        case _:
            sys.exit(__doc__)
