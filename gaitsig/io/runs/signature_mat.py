"""Signatures as a MATLAB file: `GaitSigs`, and a variable for each label."""

import io
import re
import struct
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat, savemat

from gaitsig.core.errors import GaitsigError, refusing
from gaitsig.core.signature_table import N_PHASES, signature_table
from gaitsig.io.reading import naming
from gaitsig.io.tables.limits import read_file
from gaitsig.io.tables.mat_layout import check_layout

_SIGNATURES = "GaitSigs"
_NAMES = "label_names"  # one row per label: its variable, and its name in the other exports
_KEYWORDS = (
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|"
    "parfor|persistent|return|spmd|switch|try|while"
)
# Data types and array classes of the level 5 MAT-file format.
_INT8, _INT32, _UINT32, _MATRIX, _UTF16 = 1, 5, 6, 14, 17
_CELL, _CHAR = 1, 4


def to_mat(labels: pd.DataFrame, values: np.ndarray, name: str) -> bytes:
    variables = _variable_names(list(labels.columns), name)
    numbers = {name: values}
    texts = {_NAMES: np.array([variables, list(labels.columns)], dtype=object).T}
    for variable, (_, column) in zip(variables, labels.items(), strict=True):
        if column.dtype == bool:
            numbers[variable] = column.to_numpy()
        elif pd.api.types.is_numeric_dtype(column):
            numbers[variable] = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            texts[variable] = np.array([["" if pd.isna(v) else str(v)] for v in column], object)
    stream = io.BytesIO()
    savemat(stream, numbers, oned_as="column")
    return stream.getvalue() + b"".join(_cell_array(*item) for item in texts.items())


def read_mat(path: Path) -> pd.DataFrame:
    """The signature table in `path`. Only our own exports bring their labels."""
    with naming(path):
        check_layout(stored := read_file(path))
    # SciPy raises half a dozen kinds of error on a damaged file.
    with refusing(f"{path} cannot be read as a MAT-file", "Copy or export it again", Exception):
        try:
            content = loadmat(io.BytesIO(stored), mat_dtype=True)
        except NotImplementedError as error:
            raise GaitsigError(
                f"{path} is a -v7.3 MAT-file. In MATLAB, load it and save it again with '-v7'."
            ) from error
    if _SIGNATURES not in content:
        held = ", ".join(name for name in content if not name.startswith("__")) or "nothing"
        raise GaitsigError(f"{path} holds {held}, but no {_SIGNATURES}. Save them by that name.")
    values = content[_SIGNATURES]
    is_matrix = isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and values.ndim == 2
    if not is_matrix or not values.size or values.shape[1] % N_PHASES:
        raise GaitsigError(
            f"{path}: {_SIGNATURES} has size {values.shape}. It must be a matrix of numbers with "
            f"one row per trial and {N_PHASES} columns per component."
        )
    labels = pd.DataFrame(index=range(len(values)))
    for variable, name in content.get(_NAMES, []):
        column = content.get(_text(variable) or "", np.empty(0)).ravel()
        if len(column) != len(values):
            raise GaitsigError(
                f"{path} has {len(values)} signatures but {len(column)} values of "
                f"{_text(variable)}. Keep the same trials in every variable."
            )
        labels[_text(name)] = list(map(_text, column)) if column.dtype == object else _whole(column)
    return signature_table(labels, values.astype(float).reshape(len(values), -1, N_PHASES))


def _variable_names(names: list[str], matrix: str) -> list[str]:
    """Names that MATLAB accepts, all different. One that is valid already is kept."""
    taken, variables = {matrix, _NAMES}, []
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", name)
        if not stem[:1].isalpha() or re.fullmatch(_KEYWORDS, stem):
            stem = f"x{stem}"
        variable, count = stem[:63], 1
        while variable in taken or (variable != name and variable in names):
            count += 1
            variable = f"{stem[:58]}_{count}"
        taken.add(variable)
        variables.append(variable)
    return variables


def _cell_array(name: str, texts: np.ndarray) -> bytes:
    """Text in UTF-16, as MATLAB writes it. scipy writes UTF-8, which MATLAB may refuse to load."""
    cells = []
    for text in texts.ravel(order="F"):
        # MATLAB and scipy disagree on the length of a character that takes two code units.
        text = re.sub("[\U00010000-\U0010ffff]", lambda char: f"<U+{ord(char[0]):X}>", text)
        units = _element(_UTF16, text.encode("utf-16")[2:])  # native order, like the header's
        cells.append(_array(_CHAR, "", (int(bool(text)), len(text)), units))
    return _array(_CELL, name, texts.shape, b"".join(cells))


def _array(kind: int, name: str, shape: tuple[int, ...], content: bytes) -> bytes:
    flags = _element(_UINT32, struct.pack("=2I", kind, 0))
    size = _element(_INT32, struct.pack("=2i", *shape))
    return _element(_MATRIX, flags + size + _element(_INT8, name.encode()) + content)


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("=2I", kind, len(content)) + content + bytes(-len(content) % 8)


def _text(cell: np.ndarray) -> str | None:
    text = "".join(map(str, cell.ravel()))
    return re.sub(r"<U\+(10[0-9A-F]{4}|[0-9A-F]{5})>", lambda m: chr(int(m[1], 16)), text) or None


def _whole(column: np.ndarray) -> np.ndarray:
    """MATLAB keeps day 1 as 1.0."""
    whole = column.dtype.kind == "f" and np.all(np.abs(column) < 2**53) and not np.any(column % 1)
    return column.astype(int) if whole else column
