"""Trains a tabular agent on the environment, and prints its exact gap to the optimum."""

from collections import defaultdict

import gymnasium
import numpy as np
import qrq

STEPS, EXPLORATION = 200_000, 0.2

link = qrq.Scenario.example("link")
env = gymnasium.make("qrq/Admission-v0", scenario=link)
random = np.random.default_rng(0)

# Differential Q-learning. A state is the counts and the arriving class; it has a value for each action.
State = tuple[tuple[int, ...], int]
values: defaultdict[State, list[float]] = defaultdict(lambda: [0.0, 0.0])
visits: defaultdict[tuple[State, int], int] = defaultdict(int)


def greedy(counts: tuple[int, ...], arriving: int) -> int:
    reject, admit = values[counts, arriving]
    return int(admit >= reject)


observation, info = env.reset(seed=0)
state, mean_reward = (tuple(observation["counts"].tolist()), int(observation["arriving"])), 0.0
for step in range(STEPS):
    action = int(random.integers(2)) if random.random() < EXPLORATION else greedy(*state)
    observation, reward, *_ = env.step(action)
    before, state = state, (tuple(observation["counts"].tolist()), int(observation["arriving"]))
    visits[before, action] += 1
    error = float(reward) - mean_reward + max(values[state]) - values[before][action]
    values[before][action] += error / visits[before, action] ** 0.6
    mean_reward += error / (step + 1) ** 0.6

gain, everyone = qrq.evaluate(link, policy=greedy).gain, qrq.evaluate(link).gain
optimal = qrq.solve(link, optimal=True).optimal
assert optimal is not None
best = optimal.gain
print(f"admitting everyone gains {everyone:.4f}, the agent {gain:.4f}, and the optimum {best:.4f}")
print(f"exact gap: {1 - gain / best:.3%}")
