"""MATLAB files of normalised curves: matrices, also in structs and cells, named by their path."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io.matlab import loadmat, mat_struct

from gaitsig.core.errors import GaitsigError, list_some, refusing
from gaitsig.core.sides import side_named
from gaitsig.io.conventions.names import COMMON, recognise
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.cycles.axes import curve_names
from gaitsig.io.cycles.curves import Curve, names_a_mean, on_grid, stacked, without_mean
from gaitsig.io.cycles.roles import columns_for, is_spread
from gaitsig.io.cycles.timing import is_timing
from gaitsig.io.tables.mat_layout import check_layout

_Path = tuple[str, ...]
_Found = tuple[_Path, str, str, str, np.ndarray]
_JOINT = re.compile("hip|knee|ankle|pelvi|foot", re.IGNORECASE)
_AXES = ("x", "y", "z", "sagittal", "frontal", "coronal", "transverse")
_MOST_BYTES = 2**27  # unpacked; far more than any set of cycles
_RESAVE = "Save the cycles with save -v7, or as CSV with writetable"


def matches(source: Source) -> bool:
    return source.content[:19] == b"MATLAB 5.0 MAT-file"


def read(source: Source) -> Raw:
    options = source.options.cycles
    leaves = list(_leaves(_load(source.content), ()))
    lists = [(path[:-1], value) for path, value in leaves if isinstance(value, list)]
    numbers = [(path, value) for path, value in leaves if isinstance(value, np.ndarray)]
    found: list[_Found] = []
    timing = []
    for path, array in numbers:
        if is_timing(path[-1], options):
            timing.append((" ".join([*filter(side_named, path[:-1]), path[-1]]), array.ravel()))
        elif not (is_spread(" ".join(path)) or columns_for("percent", path[-1:], options)):
            beside = [names for parent, names in lists if parent == path[:-1]]
            found += _curves(path, array, beside, options.sizes)
    if not found:
        raise GaitsigError(
            f"it is a MATLAB file with no curves of {' or '.join(map(str, options.sizes))} points. "
            "Set data.cycles.points for other cycles. Save a recording as CSV with writetable."
        )
    parents, variables, sides, axes, values = zip(*found, strict=True)
    plain = list(map(without_mean, variables))
    names, notes = curve_names(plain, sides, axes, values, options.flexion_axis)
    _refuse_several_trials(names, parents)
    means = map(names_a_mean, variables)
    raw = stacked([Curve(n, v, is_mean=m) for n, v, m in zip(names, values, means, strict=True)])
    n_rows = len(raw.columns["percent"])
    for name, stated in timing:
        raw.add(name, np.append(stated, np.full(n_rows, np.nan))[:n_rows])
    raw.notes += notes
    return raw


def _load(content: bytes) -> dict[str, Any]:
    check_layout(content, _MOST_BYTES)
    # SciPy has no one error for a file that it cannot read.
    unreadable = refusing("it is a MATLAB file that cannot be read", _RESAVE, Exception)
    with unreadable, warnings.catch_warnings(action="error"):
        loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _leaves(value: Any, path: _Path) -> Iterator[tuple[_Path, np.ndarray | list[str]]]:
    """Arrays of numbers and lists of names. The elements of a cell or struct array share a path."""
    if isinstance(value, mat_struct):  # a struct within a cell matrix
        value = {name: part for name, part in vars(value).items() if not name.startswith("_")}
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(part, (*path, name))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind in "OU"):
        parts = value if isinstance(value, list) else value.ravel().tolist()
        if parts and all(isinstance(part, str) for part in parts):
            yield path, [part.strip() for part in parts]
        else:
            for part in parts:
                yield from _leaves(part, path)
    elif isinstance(value, int | float | np.ndarray) and np.asarray(value).dtype.kind in "fiu":
        yield path, np.atleast_1d(value).astype(float)


def _curves(
    path: _Path, array: np.ndarray, lists: list[list[str]], sizes: tuple[int, ...]
) -> Iterator[_Found]:
    """The rest of the path, the variable, side, axis and values of each curve in an array."""
    along = next((array.shape.index(size) for size in sizes if size in array.shape), None)
    if along is None or not array.size or array.ndim > 3:
        return
    array = np.moveaxis(array, along, 0)
    side = next(filter(None, map(side_named, path)), "")
    axis = next((part for part in path if part.casefold() in _AXES), "")
    words = [part for part in path if not side_named(part) and part != axis]
    at = max((i for i, word in enumerate(words) if _JOINT.search(word)), default=len(words) - 1)
    variable = "_".join(words[at:])
    columns = [(variable, axis)]
    listed = next((names for names in lists if len(names) in array.shape[1:]), None)
    if listed and not _JOINT.search(variable):
        columns = [(name, "") for name in listed]
    elif 3 in array.shape[1:] and not axis and not _names_its_plane(without_mean(variable), side):
        columns = [(variable, letter) for letter in "xyz"]
    if len(columns) > 1:
        array = np.moveaxis(array, array.shape.index(len(columns), 1), -1)
    for index, values in enumerate(on_grid(array.reshape(len(array), -1)).T):
        name, own_axis = columns[index % len(columns)]
        yield tuple(words[:at]), name, side, own_axis, values


def _names_its_plane(variable: str, side: str) -> bool:
    """If so, three columns are three cycles, and otherwise X, Y and Z."""
    known = any(recognise(name, COMMON) for name in (variable, f"{variable}_{side}"))
    return (known and "angle" not in variable.casefold()) or variable[-1:].casefold() in "xyz"


def _refuse_several_trials(names: list[str], parents: tuple[_Path, ...]) -> None:
    for name in dict.fromkeys(names):
        places = {".".join(at) for own, at in zip(names, parents, strict=True) if own == name}
        if len({re.sub(r"(?i)(cycle|stride|trial)_?\d+", "", place) for place in places}) > 1:
            raise GaitsigError(
                f"it holds {name} in several places ({list_some(sorted(places))}), which may be "
                "other people, conditions or quantities. Save one trial's angles in each file."
            )
