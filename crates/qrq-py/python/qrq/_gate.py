"""The gate, which enforces a rule in a running server."""

from __future__ import annotations

import json
import os
import weakref
from typing import Any

from . import _native
from ._convert import Path, as_path, refusal
from ._inputs import Policy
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
        self._source = _source(rule)
        self._native = _native.Gate(self._source, None if log is None else as_path(log, "log"), seed)
        self.dry_run = dry_run
        if log is not None:
            weakref.finalize(self, _flush_in, os.getpid(), self._native)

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

        A bad file raises `InputError`, and leaves the old rule in force.
        """
        source = self._source if rule is None else _source(rule)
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
