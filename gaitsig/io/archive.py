"""Dataclasses of arrays and tables in one file. Unlike a pickle, opening it cannot run code."""

import json
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitsig.io.tables.numbers import as_table
from gaitsig.io.tables.writers import atomic


def save(file: Path, stamp: str, value: Any) -> None:
    """Raises TypeError if `value` holds something that could not be restored exactly."""
    arrays: dict[str, Any] = {}
    about = json.dumps([stamp, _packed(value, arrays)]).encode()
    with atomic(file) as scratch:
        np.savez(scratch, about=np.frombuffer(about, np.uint8), **arrays)


def restore(file: Path, stamp: str) -> Any:
    """None for a file that is absent, torn or of another stamp. The zip's checksums show a tear."""
    try:
        with file.open("rb") as opened, np.load(opened, allow_pickle=False) as arrays:
            found, packed = json.loads(arrays["about"].tobytes())
            return _unpacked(packed, arrays) if found == stamp else None
    except Exception:  # damage can surface as nearly any error, and the remedy is the same
        return None


def _packed(value: Any, arrays: dict[str, Any]) -> Any:
    """A plain value as it is, and any other as [kind, contents]."""

    def each(items: Any) -> list[Any]:
        return [_packed(item, arrays) for item in items]

    if isinstance(value, np.number | np.bool_):
        return ["scalar", value.dtype.str, value.item()]
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[name := f"array{len(arrays)}"] = value
        return ["array", name]
    if isinstance(value, pd.DataFrame) and value.index.equals(pd.RangeIndex(len(value))):
        if len(value) and (value.dtypes == np.float32).all():
            return ["matrix", *each([value.to_numpy(), list(value)])]
        cells = (x.to_numpy() if x.dtype == float else x.tolist() for _, x in value.items())
        return ["table", list(value), list(map(str, value.dtypes)), each(cells)]
    if isinstance(value, dict):
        return ["dict", each(value), each(value.values())]
    if isinstance(value, list | tuple):
        return ["list" if isinstance(value, list) else "tuple", each(value)]
    if is_dataclass(value):
        values = {field.name: getattr(value, field.name) for field in fields(value)}
        return ["dataclass", type(value).__module__, type(value).__name__, _packed(values, arrays)]
    raise TypeError(f"cannot store a {type(value).__name__}")


def _unpacked(packed: Any, arrays: Any) -> Any:
    def each(items: list[Any]) -> list[Any]:
        return [_unpacked(item, arrays) for item in items]

    match packed:
        case ["scalar", dtype, number]:
            return np.dtype(dtype).type(number)
        case ["array", name]:
            return arrays[name]
        case ["matrix", *matrix_and_names]:
            return as_table(*each(matrix_and_names))
        case ["table", [], *_]:
            return pd.DataFrame()
        case ["table", names, dtypes, cells]:
            columns = zip(names, dtypes, each(cells), strict=True)
            return pd.DataFrame({name: pd.Series(x, dtype=dtype) for name, dtype, x in columns})
        case ["dict", keys, values]:
            return dict(zip(each(keys), each(values), strict=True))
        case ["list", values]:
            return each(values)
        case ["tuple", values]:
            return tuple(each(values))
        case ["dataclass", module, name, values]:
            kind: Any = getattr(sys.modules[module], name)
            if not (is_dataclass(kind) and kind.__module__.startswith("gaitsig.")):
                raise TypeError(f"{name} is not one of our dataclasses")
            return kind(**_unpacked(values, arrays))  # type: ignore[operator]
    return packed
