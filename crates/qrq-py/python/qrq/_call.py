"""The steps that every job shares: convert, check the paths, run, warn and write."""

from __future__ import annotations

import json
import logging
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from . import _native
from ._convert import Caveat, Path, as_path, as_table, plain, refusal
from ._inputs import Agent, AnyScenario, Policy, native_scenario
from ._record import Result

R = TypeVar("R", bound=Result)

_log = logging.getLogger("qrq")


@dataclass
class Call:
    """One call of a job. `outputs` are the files to write, by their keywords."""

    command: str
    scenario: AnyScenario | None = None
    set: Mapping[str, Any] | None = None
    policy: Policy | Path | Agent | None = None
    by_microstate: bool = False
    table: tuple[str, Any] | None = None
    outputs: dict[str, Path | None] = field(default_factory=dict)
    threads: int | None = None
    system: AnyScenario | None = None

    def run(self, **request: Any) -> _native.Answer:
        """Runs the job, and writes its files."""
        outputs = {keyword: as_path(path, keyword) for keyword, path in self.outputs.items() if path is not None}
        table = None if self.table is None else as_table(self.table[1], self.table[0])
        given = (self.scenario, self.system, self.policy, *(table if isinstance(table, list) else [table]))
        inputs = [path for path in given if isinstance(path, str | os.PathLike)]
        _native.check_paths(inputs, list(outputs.values()))
        if self.threads is not None and not (isinstance(self.threads, int) and 0 < self.threads < 2**31):
            raise refusal("threads", self.threads, "give a positive whole number")
        scenario = None if self.scenario is None else native_scenario(self.scenario, self.set)
        system = None if self.system is None else native_scenario(self.system)
        text = json.dumps(plain(request, "request"))
        answer = _native.run(self.command, text, (scenario, system), self._policy(), table, self.threads)
        _announce(answer)
        for keyword, path in outputs.items():
            answer.save(keyword, path)
        return answer

    def result(self, kind: type[R], **request: Any) -> R:
        """The same, as a result of that kind."""
        return kind(self.run(**request))

    def _policy(self) -> _native.Policy | Path | tuple[Agent, bool] | None:
        if isinstance(self.policy, Policy):
            return self.policy._native
        if callable(self.policy):
            return self.policy, bool(self.by_microstate)
        return None if self.policy is None else as_path(self.policy, "policy")


def _announce(answer: _native.Answer) -> None:
    notes, caveats = answer.messages()
    for note in notes:
        _log.warning("note: %s", note)
    for caveat in caveats:
        # From here up: this function, `run`, `result`, the job, and its caller.
        warnings.warn(caveat, Caveat, stacklevel=5)
