"""The gate, which enforces a rule in a running server."""

from __future__ import annotations

import json
import numbers
import os
import weakref
from collections.abc import Callable
from typing import Any

from . import _native
from ._convert import Path, as_path, refusal
from ._inputs import Policy, Scenario
from ._native import Permit

# How long an ending process waits for its log, in seconds.
_LAST_FLUSH = 2.0


class Gate:
    """Admits requests by a rule, and counts those in flight. Threads and tasks can share it.

    It counts only within its process, so each worker of a server has a gate of its own.
    """

    def __init__(
        self, rule: Policy | Path, *, dry_run: bool = False, log: Path | None = None, seed: int | None = None
    ) -> None:
        """Loads a policy or its file.

        `log` is a file to which a line is appended for each request. `seed` is that of the coin which
        a randomised rule tosses.
        """
        if seed is not None and not (isinstance(seed, int) and 0 <= seed < 2**64):
            raise refusal("seed", seed, "give a whole number, 0 or more")
        source = _source(rule)
        self._hold(_native.Gate(source, None if log is None else as_path(log, "log"), seed), source, dry_run, log)

    @classmethod
    def tuning(
        cls,
        rewards: Scenario | Path,
        *,
        clock: Callable[[], float] | None = None,
        start: Policy | Path | None = None,
        floor: int = 1,
        ceiling: int = 10_000,
        dry_run: bool = False,
        log: Path | None = None,
    ) -> Gate:
        """A gate that finds its own rule, from a file that gives each class's worth and deadline.

        A thread of its own plans. If you give a `clock`, in seconds, it plans in step with that instead,
        inside `admit`. `start` is the policy that holds until the first plan. Each threshold that it
        plans lies from `floor` to `ceiling`.
        """
        for name, bound in [("floor", floor), ("ceiling", ceiling)]:
            if not (isinstance(bound, int) and 0 <= bound < 2**32):
                raise refusal(name, bound, "give a whole number from 1 to a million")
        if clock is not None and not (callable(clock) and isinstance(clock(), numbers.Real)):
            raise refusal("clock", clock, "give a function that returns seconds, such as time.monotonic")
        if isinstance(rewards, Scenario) and rewards._native.settings():
            raise refusal("rewards", rewards, "a gate reads the text of a file, so write the changed values there")
        native = _native.Gate.tuning(
            rewards.text.encode() if isinstance(rewards, Scenario) else as_path(rewards, "rewards"),
            None if start is None else _source(start),
            (floor, ceiling),
            clock,
            None if log is None else as_path(log, "log"),
        )
        gate = cls.__new__(cls)
        gate._hold(native, None, dry_run, log)
        return gate

    def _hold(self, native: _native.Gate, source: bytes | str | None, dry_run: bool, log: Path | None) -> None:
        self._native = native
        self._source = source
        self.dry_run = dry_run
        if log is not None:
            weakref.finalize(self, _flush_in, os.getpid(), native)

    def explain(self) -> dict[str, Any] | None:
        """The `rule` in force, as a policy file, and the `estimates` behind it; None unless it is tuning."""
        explanation: dict[str, Any] | None = json.loads(self._native.explain())
        return explanation

    def admit(self, name: str) -> Permit | None:
        """A permit for a request of the class with this name, or None if it is refused.

        A name that the rule lacks is of no class. It always gets a permit, which takes no room.
        """
        return self._native.admit(name)

    def admit_path(self, url: str) -> Permit | None:
        """As `admit`, for the class that the rule gives a URL or its path."""
        return self._native.admit_path(url)

    def reload(self, rule: Policy | Path | None = None) -> None:
        """Puts another rule in force, by default from the same file. The requests in flight go on.

        A bad file raises `InputError`, and leaves the old rule in force. A good one ends any tuning.
        """
        source = self._source if rule is None else _source(rule)
        if source is None:
            raise refusal("rule", rule, "a tuning gate has no file to read again; give a policy to end the tuning")
        self._native.reload(source)
        self._source = source

    @property
    def class_names(self) -> list[str]:
        """The classes of the rule in force."""
        return self._native.class_names()

    @property
    def dry_run(self) -> bool:
        """Whether everyone is admitted, and those whom the rule would refuse are only counted."""
        return self._native.is_dry_run()

    @dry_run.setter
    def dry_run(self, dry_run: bool) -> None:
        self._native.set_dry_run(bool(dry_run))

    def counters(self) -> dict[str, Any]:
        """All the counters at one instant, with those of each class under `classes`."""
        counters: dict[str, Any] = json.loads(self._native.counters())
        return counters

    def to_prometheus(self) -> str:
        """The counters in Prometheus's text format."""
        return self._native.to_prometheus()

    def flush_log(self, timeout: float = _LAST_FLUSH) -> bool:
        """Waits until the log has dealt with its lines so far; False if that takes over `timeout` seconds."""
        return self._native.flush_log(timeout)

    def __repr__(self) -> str:
        return f"<qrq.Gate of {', '.join(self.class_names)}>"


def _source(rule: Policy | Path) -> bytes | str:
    """A policy's text, or a path that still holds if the process changes its folder."""
    return rule.to_toml().encode() if isinstance(rule, Policy) else os.path.abspath(as_path(rule, "rule"))


def _flush_in(process: int, gate: _native.Gate) -> None:
    # A fork does not copy the thread that writes the log.
    if os.getpid() == process:
        gate.flush_log(_LAST_FLUSH)
