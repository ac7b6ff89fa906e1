"""Scenarios and policies."""

from __future__ import annotations

import json
import operator
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, SupportsIndex, TypeAlias

from . import _native
from ._convert import Caveat, Path, as_path, literal, plain, refusal


class Scenario:
    """A system, its rewards and its promises. It cannot change, so it can be shared."""

    def __init__(self, native: _native.Scenario) -> None:
        """Use `example`, `load`, `from_toml` or `from_dict`."""
        if not isinstance(native, _native.Scenario):
            raise refusal("scenario", native, "use Scenario.example, .load, .from_toml or .from_dict")
        self._native = native
        self.class_names: list[str] = native.class_names()
        """The names of the classes, in the order of the counts."""

    @classmethod
    def example(cls, name: str) -> Scenario:
        """A bundled scenario. `qrq.examples()` lists them."""
        return cls(_native.Scenario.example(str(name)))

    @classmethod
    def load(cls, path: Path) -> Scenario:
        """Reads a scenario file."""
        return cls(native_scenario(as_path(path, "path")))

    @classmethod
    def from_toml(cls, text: str) -> Scenario:
        """The scenario that the text of a file describes."""
        return cls(_native.Scenario.from_toml(_text(text)))

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Scenario:
        """The scenario with a file's keys, such as `{"model": {...}, "class": [{...}]}`."""
        if not isinstance(keys, Mapping):
            raise refusal("keys", keys, "give a dictionary with `model` and `class`")
        return cls(native_scenario(keys))

    def set(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with other values at some paths, such as `{"model.servers": 14}`."""
        return Scenario(native_scenario(self, values))

    @property
    def text(self) -> str:
        """The text of its file, without the values that `set` has changed."""
        return self._native.text()

    def __str__(self) -> str:
        changes = "".join(f"# with {path}={value}\n" for path, value in self._native.settings())
        return changes + self.text

    def __repr__(self) -> str:
        return f"<qrq.Scenario of {', '.join(self.class_names)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.text, self._native.settings())


AnyScenario: TypeAlias = Scenario | Path | Mapping[str, Any]


def _restore(text: str, settings: list[tuple[str, str]]) -> Scenario:
    return Scenario(_changed(_native.Scenario.from_toml(text), settings))


def _changed(native: _native.Scenario, settings: Iterable[tuple[str, Any]]) -> _native.Scenario:
    for path, value in settings:
        native = native.with_value(str(path), literal(value, path))
    return native


def _text(text: object) -> str:
    if isinstance(text, str):
        return text
    raise refusal("text", text, "give the contents of a file, as a string")


def native_scenario(scenario: AnyScenario, values: Mapping[str, Any] | None = None) -> _native.Scenario:
    """A scenario in any form, with `values` set. Its faults show when a job reads it."""
    if isinstance(scenario, Scenario):
        native = scenario._native
    elif isinstance(scenario, Mapping):
        native = _native.Scenario.from_json(json.dumps(plain(scenario, "scenario")))
    else:
        native = _native.Scenario.load(as_path(scenario, "scenario"))
        for warning in native.warnings():
            warnings.warn(warning, Caveat, stacklevel=3)
    if values is not None and not isinstance(values, Mapping):
        raise refusal("set", values, 'give a dictionary, such as {"model.servers": 14}')
    return _changed(native, (values or {}).items())


class Policy:
    """Whom to admit. Printing it gives its rules."""

    def __init__(self, native: _native.Policy) -> None:
        """Use `load` or `from_toml`, or take the `policy` of a result."""
        if not isinstance(native, _native.Policy):
            raise refusal("policy", native, "use Policy.load or .from_toml")
        self._native = native
        self.class_names: list[str] = native.class_names()
        """The names of the classes, in the order of the counts."""

    @classmethod
    def load(cls, path: Path, scenario: AnyScenario | None = None) -> Policy:
        """Reads a policy file. It needs `scenario` unless it lists its `classes`, as qrq's own do."""
        return cls(_native.Policy.load(as_path(path, "path"), None if scenario is None else native_scenario(scenario)))

    @classmethod
    def from_toml(cls, text: str, scenario: AnyScenario | None = None) -> Policy:
        """The policy that the text of a file describes."""
        return cls(_native.Policy.from_toml(_text(text), None if scenario is None else native_scenario(scenario)))

    @property
    def rules(self) -> list[str]:
        """The policy in words."""
        return self._native.rules()

    def admission_probability(self, counts: Iterable[SupportsIndex], arriving: str | SupportsIndex) -> float:
        """The probability of admitting a class, given by name or number, with `counts` of each present."""
        try:
            present = [operator.index(count) for count in counts]
        except TypeError:
            present = [-1]
        if not all(0 <= count < 2**32 for count in present):
            raise refusal("counts", counts, "give the whole number present of each class")
        if not isinstance(arriving, str):
            if not hasattr(arriving, "__index__") or not 0 <= operator.index(arriving) < len(self.class_names):
                raise refusal("arriving", arriving, f"give one of {self.class_names}, or its position from 0")
            arriving = self.class_names[arriving]
        return self._native.admission_probability(present, arriving)

    def to_toml(self) -> str:
        """The text of its file."""
        return self._native.to_toml()

    def to_dict(self) -> dict[str, Any]:
        """The keys of its file."""
        keys: dict[str, Any] = json.loads(self._native.to_json())
        return keys

    def save(self, path: Path) -> None:
        """Writes its file."""
        self._native.save(as_path(path, "path"))

    def __str__(self) -> str:
        return "\n".join(self.rules)

    def __repr__(self) -> str:
        return f"<qrq.Policy: {'; '.join(self.rules)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Policy.from_toml, (self.to_toml(),)


Agent: TypeAlias = Callable[[tuple[int, ...], int], float]
