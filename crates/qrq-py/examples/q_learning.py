"""Trains a tabular agent on the environment, and prints its exact gap to the optimum."""

import gymnasium
import numpy as np
import qrq

STEPS, EXPLORATION, ROOM = 400_000, 0.2, 20

centre = qrq.Scenario.example("call-centre").set({"model.max_total": ROOM})
env = gymnasium.make("qrq/Admission-v0", scenario=centre)
random = np.random.default_rng(0)

# Differential Q-learning, by the number present, the arriving class and the action.
values = np.zeros((ROOM + 1, len(centre.class_names), 2))
visits = np.zeros_like(values)
mean_reward = 0.0
observation, info = env.reset(seed=0)
state = int(observation["counts"].sum()), int(observation["arriving"])
for _ in range(STEPS):
    action = int(random.integers(2) if random.random() < EXPLORATION else values[state].argmax())
    observation, reward, *_ = env.step(action)
    taken, state = (*state, action), (int(observation["counts"].sum()), int(observation["arriving"]))
    visits[taken] += 1
    change = (float(reward) - mean_reward + values[state].max() - values[taken]) / visits[taken] ** 0.6
    values[taken] += change
    mean_reward += 0.01 * change

gain = qrq.evaluate(centre, policy=lambda counts, arriving: float(values[sum(counts), arriving].argmax())).gain
best, everyone = qrq.solve(centre, rule="reservation").gain, qrq.evaluate(centre).gain
print(f"admitting everyone gains {everyone:.4f}, the agent {gain:.4f}, and the optimum {best:.4f}")
print(f"exact gap: {1 - gain / best:.3%}")
