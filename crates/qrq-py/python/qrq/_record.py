"""Typed views of a command's JSON."""

from __future__ import annotations

import functools
import json
import typing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._convert import Path, as_path
from ._inputs import Policy, Scenario

if TYPE_CHECKING:
    import pandas


@functools.cache
def _fields(record: type) -> dict[str, Any]:
    return typing.get_type_hints(record)


def _typed(hint: Any, value: Any, answer: _native.Answer, place: str) -> Any:
    """The value at a place in the JSON, as the type that a record declares for it."""
    options = typing.get_args(hint) if type(None) in typing.get_args(hint) else (hint,)
    if Policy in options:
        native = answer.policy(place)
        return None if native is None else Policy(native)
    if Scenario in options and (made := answer.scenario()):
        return Scenario(made)
    if value is None:
        return [] if typing.get_origin(hint) is list else None
    if typing.get_origin(options[0]) is list:
        return [_typed(typing.get_args(options[0])[0], entry, answer, place) for entry in value]
    if typing.get_origin(options[0]) is tuple:
        return tuple(value)
    is_record = (
        typing.get_origin(options[0]) is None and isinstance(options[0], type) and issubclass(options[0], Record)
    )
    return options[0](value, answer, f"{place}.") if is_record else value


@dataclass(frozen=True)
class Pickled:
    """What a result can show, in place of the library's own answer once it has been pickled."""

    _text: str
    _json: str
    _table: str
    _page: str
    _fragment: str

    def text(self) -> str:
        return self._text

    def json(self) -> str:
        return self._json

    def table(self) -> str:
        return self._table

    def fragment(self) -> str:
        return self._fragment

    def save(self, keyword: Literal["report"], path: Path) -> None:
        _native.save_text(path, self._page)


class Record:
    """A part of a result. A key that the JSON leaves out is None here, or an empty list."""

    def __init__(self, keys: dict[str, Any], answer: _native.Answer, place: str = "") -> None:
        kind: type = type(self)
        for name, hint in _fields(kind).items():
            setattr(self, name, _typed(hint, keys.get(name.rstrip("_")), answer, place + name))

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None and value != [])
        return f"{type(self).__name__}({', '.join(shown)})"


class Result(Record):
    """What a job returns. It prints as the command does, and a notebook shows its report."""

    def __init__(self, answer: _native.Answer) -> None:
        self._answer: _native.Answer | Pickled = answer
        super().__init__(self.to_dict(), answer)
        self.notes: list[str] = answer.messages()[0]
        """What was passed over or assumed on the way."""
        self.warnings: list[str] = answer.messages()[1]
        """What the reader must know before trusting the result."""

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        keys: dict[str, Any] = json.loads(self._answer.json())
        return keys

    def to_frame(self) -> pandas.DataFrame:
        """The main table: a row for each class, point, period or checkpoint."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install 'qrq[pandas]'") from error
        header, *rows = json.loads(self._answer.table())
        return pandas.DataFrame(rows, columns=header)

    def save_report(self, path: Path) -> None:
        """Writes a self-contained HTML page."""
        self._answer.save("report", as_path(path, "path"))

    def __repr__(self) -> str:
        return self._answer.text().removesuffix("\n")

    def _repr_html_(self) -> str:
        return self._answer.fragment()
