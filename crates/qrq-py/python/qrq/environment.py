"""The Gymnasium environment `qrq/Admission-v0`.

A step is one arrival, and action 1 admits it. The observation has `counts`, the number of each
class present, and `arriving`, the position of the arrival's class. The reward is all that is earned
up to the next arrival, so its mean is the gain per arrival. The task never ends by itself.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from . import _native
from ._convert import refusal
from ._inputs import AnyScenario, Scenario, native_scenario

__all__ = ["AdmissionEnv", "AdmissionVectorEnv"]

Observation = dict[str, Any]

# A simulation stops with an error before its population passes this.
_MOST_PRESENT = 10_000_001
_SEEDS = 2**63
# In place of an action, for a copy that takes no step.
_PAUSE = 2


class _System:
    """Copies of a scenario, and what can be seen of them."""

    def __init__(self, scenario: AnyScenario | None, copies: int, microstate: bool) -> None:
        native = _native.Scenario.example("call-centre") if scenario is None else native_scenario(scenario)
        self.episodes = _native.Episodes(native, copies)
        self.scenario = Scenario(native)
        self.has_periods = native.period_count() > 1
        room = [_MOST_PRESENT if most is None else max(most, 1) for most in self.episodes.room()]
        parts: dict[str, spaces.Space[Any]] = {
            "counts": spaces.Box(0, np.array(room), dtype=np.int64),
            "arriving": spaces.Discrete(len(room)),
        }
        # An ordered system starts with an empty list, and any other with a count for each place.
        places = len(self.episodes.microstates()[0])
        self.is_ordered = places == 0
        if microstate:
            in_order = spaces.Sequence(spaces.Discrete(len(room)), stack=True)
            parts["microstate"] = in_order if self.is_ordered else spaces.Box(0, max(room), (places,), np.int64)
        self.space = spaces.Dict(parts)

    def __deepcopy__(self, memo: dict[int, Any]) -> _System:
        other = object.__new__(_System)
        vars(other).update(vars(self), episodes=self.episodes.copy(), space=copy.deepcopy(self.space, memo))
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"episodes": self.episodes.records()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.episodes = _native.Episodes(native_scenario(self.scenario), len(state["episodes"]))
        self.episodes.restore(state["episodes"])

    def microstates(self) -> list[NDArray[np.int64]]:
        return [np.array(state, np.int64) for state in self.episodes.microstates()]


class AdmissionEnv(gymnasium.Env[Observation, Any]):
    """One system. `microstate` adds that key to the observation; `info` has the `period`, if any."""

    def __init__(self, scenario: AnyScenario | None = None, microstate: bool = False, render_mode: None = None) -> None:
        self._system = _System(scenario, 1, microstate)
        self._shows_microstate = microstate
        self.scenario: Scenario = self._system.scenario
        self.observation_space = self._system.space
        self.action_space = spaces.Discrete(2)
        self.render_mode = render_mode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Empties the system, with its first arrival at the door."""
        super().reset(seed=seed)
        episodes = self._system.episodes
        episodes.reset([int(self.np_random.integers(_SEEDS)) if seed is None else seed % _SEEDS])
        return self._observe(episodes.counts(), int(np.frombuffer(episodes.arriving(), np.int64)[0])), self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Admits the arrival if `action` is 1 and there is room, and runs to the next."""
        if action not in (0, 1):
            raise refusal("action", action, "give 1 to admit, or 0 to reject")
        reward, arriving, counts = self._system.episodes.step_one(bool(action))
        return self._observe(counts, arriving), reward, False, False, self._info()

    def _observe(self, counts: bytearray, arriving: int) -> Observation:
        observation = {"counts": np.frombuffer(counts, np.int64), "arriving": np.int64(arriving)}
        if self._shows_microstate:
            observation["microstate"] = self._system.microstates()[0]
        return observation

    def _info(self) -> dict[str, Any]:
        if not self._system.has_periods:
            return {}
        return {"period": int(np.frombuffer(self._system.episodes.periods(), np.int64)[0])}


class AdmissionVectorEnv(VectorEnv[Observation, Any, Any]):
    """Many copies, stepped in one native call. Under the seed s, copy k runs as one alone does under s + k."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: AnyScenario | None = None,
        microstate: bool = False,
        max_episode_steps: int | None = None,
        render_mode: None = None,
    ) -> None:
        self._system = _System(scenario, max(num_envs, 0), microstate)
        self._shows_microstate = microstate
        self._max_steps = max_episode_steps
        self._steps = np.zeros(num_envs, np.int64)
        self._truncated = np.zeros(num_envs, bool)
        # For each copy, its latest seed, and then the generator of that seed once it is drawn from.
        self._streams: list[np.random.Generator | int | None] = [None] * num_envs
        self.scenario: Scenario = self._system.scenario
        self.num_envs = num_envs
        self.single_observation_space = self._system.space
        self.single_action_space = spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.render_mode = render_mode

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Empties every copy, or those in `options["reset_mask"]`. `seed` may also list one, or None, for each."""
        if isinstance(seed, int | np.integer) or seed is None:
            seeds = [None if seed is None else int(seed) + k for k in range(self.num_envs)]
        else:
            seeds = [None if each is None else int(each) for each in seed]
        if len(seeds) != self.num_envs:
            raise refusal("seed", seed, f"give one seed, or {self.num_envs}")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise refusal("reset_mask", mask, f"give True or False for each of the {self.num_envs} copies")
        super().reset(seed=seeds[0])
        self._reset(mask, seeds)
        return self._observe(), self._info(mask)

    def _reset(self, mask: NDArray[np.bool_], seeds: Sequence[int | None]) -> None:
        self._system.episodes.reset([self._seed(k, seeds[k]) if meant else None for k, meant in enumerate(mask)])
        self._steps[mask] = 0
        self._truncated = self._truncated & ~mask

    def _seed(self, k: int, given: int | None) -> int:
        """The seed of the next episode of copy k, as `AdmissionEnv.reset` settles it."""
        if given is not None:
            self._streams[k] = given
            return given % _SEEDS
        stream = self._streams[k]
        if not isinstance(stream, np.random.Generator):
            stream = self._streams[k] = np_random(stream)[0]
        return int(stream.integers(_SEEDS))

    def step(
        self, actions: Any
    ) -> tuple[Observation, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        """Takes an action for each copy. The step after a copy's truncation resets it."""
        chosen = np.asarray(actions)
        admit = chosen == 1
        if chosen.shape != (self.num_envs,) or np.count_nonzero(chosen) != np.count_nonzero(admit):
            raise refusal("actions", actions, f"give 1 or 0 for each of the {self.num_envs} copies")
        codes = admit.view(np.uint8)
        if self._max_steps is not None:
            ended = self._truncated
            self._steps += 1
            if ended.any():
                codes[ended] = _PAUSE
                self._reset(ended, [None] * self.num_envs)
            self._truncated = self._steps >= self._max_steps
        rewards = np.frombuffer(self._system.episodes.step(codes.tobytes()), np.float64)
        return self._observe(), rewards, np.zeros(self.num_envs, bool), self._truncated.copy(), self._info()

    def _observe(self) -> Observation:
        episodes = self._system.episodes
        observation: Observation = {
            "counts": np.frombuffer(episodes.counts(), np.int64).reshape(self.num_envs, -1),
            "arriving": np.frombuffer(episodes.arriving(), np.int64),
        }
        if self._shows_microstate:
            states = self._system.microstates()
            observation["microstate"] = tuple(states) if self._system.is_ordered else np.stack(states)
        return observation

    def _info(self, mask: NDArray[np.bool_] | None = None) -> dict[str, Any]:
        if not self._system.has_periods:
            return {}
        mask = np.ones(self.num_envs, bool) if mask is None else mask.copy()
        return {"period": np.frombuffer(self._system.episodes.periods(), np.int64) * mask, "_period": mask}
