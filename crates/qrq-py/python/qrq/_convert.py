"""Python's values in the forms that the library reads."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ._native import InputError

if TYPE_CHECKING:
    import pandas

Path: TypeAlias = str | os.PathLike[str]


class Caveat(UserWarning):
    """What the reader of a result must know before trusting it."""


def refusal(keyword: str, value: object, hint: str) -> InputError:
    return InputError(f"`{keyword}` cannot be {value!r:.80}\n  help: {hint}")


def plain(value: Any, keyword: str) -> Any:
    """The value in JSON's types. A map loses its entries of None, and a whole float is an integer."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float):
        if value - value != 0:
            raise refusal(keyword, value, "give a finite number")
        return int(value) if value.is_integer() and abs(value) <= 1e18 else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(entry, str(key)) for key, entry in value.items() if entry is not None}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(entry, keyword) for entry in value]
    raise refusal(keyword, value, "give a number, text, a list or a dictionary")


def listed(value: Any) -> Any:
    """A lone value as a list of one."""
    return [value] if isinstance(value, str | int | float | os.PathLike) else value


def literal(value: Any, path: str) -> str:
    """The value as the command line would have it after `PATH=`."""

    def toml(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{toml(key)} = {toml(entry)}" for key, entry in value.items()) + " }"
        return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)

    return value if isinstance(value, str) else toml(plain(value, path))


def as_path(value: object, keyword: str) -> Path:
    if isinstance(value, str | os.PathLike):
        return value
    raise refusal(keyword, value, "give the path of a file")


def as_table(value: Path | Sequence[Path] | pandas.DataFrame, keyword: str) -> Path | list[Path] | bytes:
    """The paths of files, or a data frame as CSV. An index that is no mere numbering is a column."""
    if isinstance(value, str | os.PathLike):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(path, str | os.PathLike) for path in value):
        return list(value)
    if isinstance(value, Sequence) or not hasattr(value, "to_csv") or not hasattr(value, "columns"):
        raise refusal(keyword, value, "give the path of a file, or a pandas data frame")
    is_numbering = value.index.dtype.kind in "iu" and value.index.name is None
    levels = [level for level, name in enumerate(value.index.names) if name is None or name not in value.columns]
    frame = value.reset_index(levels) if levels and not is_numbering else value.copy(deep=False)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m":
            frame.isetitem(place, frame.iloc[:, place].map(_duration, na_action="ignore"))
        elif dtype.kind == "f" and _is_whole(frame.iloc[:, place]):
            # Missing values turn whole numbers, such as status codes, into floats.
            frame.isetitem(place, frame.iloc[:, place].map("{:.0f}".format, na_action="ignore"))
    csv: str = frame.to_csv(index=False)
    return csv.encode(errors="replace")


def _is_whole(column: pandas.Series[Any]) -> bool:
    numbers = column.dropna().to_numpy(dtype=float)
    return bool((numbers == numbers.round()).all())


def _duration(length: pandas.Timedelta) -> str:
    seconds, nanoseconds = divmod(abs(length.value), 10**9)
    minutes, seconds = divmod(seconds, 60)
    return f"{'-' * (length.value < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}.{nanoseconds:09}"
