"""From lines of cells to columns of numbers. Every text format comes through here."""

import io
import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd
import polars as pl

from gaitsig.core.errors import GaitsigError
from gaitsig.io.tables.limits import check_shape
from gaitsig.io.tables.regular import read_regular
from gaitsig.io.tables.text import (
    DELIMITERS,
    NUMBER,
    Sheet,
    count_of,
    split,
    trimmed,
    with_whole_rows,
)

# How R, MATLAB, Excel, Visual3D and C's printf write a missing value.
MISSING = {"", "na", "nan", "-nan", "n/a", "#n/a", "null", "none", "<na>", "no_data", "-", "."}
MISSING |= {"nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind"}
_BLANK_OR_COMMENT = re.compile(rb" *\r?$|#(?!N/A|[A-Z/0]+[!?])")  # #DIV/0! is no comment


@dataclass
class Block:
    """Columns by position: those of numbers, and the first cell of those that hold only text."""

    numbers: dict[int, np.ndarray] = field(default_factory=dict)
    text: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def as_table(values: np.ndarray, names: list[str]) -> pd.DataFrame:
    """Column by column in memory, so that sums come out alike from the file and the cache."""
    return pd.DataFrame(np.asfortranarray(values), columns=names, copy=False)


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def to_number(cell: str) -> float:
    """One number from a header, with either decimal mark; NaN if it is not one."""
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def to_rate(cell: str) -> float | None:
    """None unless the header's cell is a number above zero."""
    return rate_hz if (rate_hz := to_number(cell)) > 0 else None


def read_block(
    sheet: Sheet,
    names: list[str],
    start: int,
    stop: int | None = None,
    *,
    decimal: str = "auto",
    wanted: Iterable[int] | None = None,
    ignorable: Container[int] = (),
    ragged: bool = False,
) -> Block:
    """Parse the `wanted` columns of lines `start` up to `stop`, counted from 0.

    `ignorable` columns are those that the user could do without. `ragged` is for formats whose
    writers end a line at its last value.
    """
    block = Block()
    lines = islice(sheet.lines(), start, stop)
    sample = list(islice(filter(None, map(sheet.cells, lines)), 20))
    if not sample:
        raise GaitsigError("it has a header but no samples. Export it again.")
    positions = list(range(len(names)) if wanted is None else wanted)
    if decimal == "auto":
        decimal = _decimal([row[i] for row in sample for i in positions if i < len(row)])
    table = read_regular(sheet, len(names), start, stop, positions, decimal)
    if table is not None:
        block.numbers = {i: table[str(i)].to_numpy() for i in positions}
        return block
    line_numbers, rows, short = _read_rows(sheet, len(names), start, stop, positions)
    if short == [len(rows) - 1] and len(rows) > 1 and not (ragged and sheet.content[-1:] == b"\n"):
        block.warnings.append(f"the last line ({line_numbers.pop()}) is cut short and was left out")
        rows.pop()
    elif short and not ragged:
        block.warnings.append(
            f"{len(short)} lines have too few cells (first: line {line_numbers[short[0]]}); "
            "their last columns were left empty"
        )
    for position, cells in zip(positions, zip(*rows, strict=True), strict=True):
        text = pl.Series(cells, dtype=pl.String).str.strip_chars()
        values = _cast(text, decimal)
        faults = _faults(text, values)
        if not len(faults):
            block.numbers[position] = values.to_numpy()
        elif values.null_count() == len(values) and not NUMBER.fullmatch(text[faults[0]]):
            block.text[position] = text[faults[0]]
        else:
            cell, line = text[faults[0]], line_numbers[faults[0]]
            raise not_a_number(cell, names[position], line, ignorable=position in ignorable)
    return block


def read_wide_row(line: bytes, number: int, decimal: str = "auto") -> np.ndarray:
    """One line of a matrix that has one row per channel, and so may have a million cells."""
    delimiter = next((d for d in DELIMITERS if d.encode() in line), " ")
    text = pl.Series([line.decode()]).str.split(delimiter)[0].str.strip_chars(' "\r\n')
    decimal = _decimal(text.head(1000).to_list()) if decimal == "auto" else decimal
    values = text.cast(pl.Float64, strict=False)
    if values.null_count() or decimal == "comma":
        values = _cast(text, decimal)
        if len(faults := _faults(text, values)):
            raise not_a_number(text[faults[0]], str(faults[0] + 1), number)
    return values.to_numpy()


def _faults(text: pl.Series, values: pl.Series) -> pl.Series:
    """Where a cell is neither a number nor a way to write that there is none."""
    return (values.is_null() & ~text.str.to_lowercase().is_in(list(MISSING))).arg_true()


def not_a_number(
    cell: str, column: str, line: int | None = None, *, ignorable: bool = False
) -> GaitsigError:
    if NUMBER.fullmatch(cell):
        remedy = "Use one decimal mark throughout, and name it with data.decimal=point or comma"
    elif ignorable:
        remedy = "Correct or empty the cell, or list the column in data.ignore_columns"
    else:
        remedy = "Correct or empty the cell"
    where = f"line {line}, column" if line else "column"
    return GaitsigError(f"{where} {column!r} holds {cell[:40]!r}, not a number. {remedy}.")


def _decimal(cells: list[str]) -> str:
    if "," not in "".join(cells):
        return "point"
    numbers = [cell.lstrip("+-−") for cell in cells if NUMBER.fullmatch(cell)]
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    # In 1,234 or 1.234 the mark may group thousands; in any other form the last mark is decimal.
    plain = [c for c in marked if not re.fullmatch(r"[1-9]\d{0,2}((,\d{3})+|(\.\d{3})+)", c)]
    if plain:
        commas = sum(cell.rfind(",") > cell.rfind(".") for cell in plain)
        return "comma" if commas > len(plain) / 2 else "point"
    if unclear := [cell for cell in marked if "," in cell]:
        raise GaitsigError(
            f"the comma in {unclear[0]!r} may mark decimals or thousands. "
            "Set data.decimal=comma or data.decimal=point."
        )
    return "point"


def _read_rows(
    sheet: Sheet, width: int, start: int, stop: int | None, wanted: list[int]
) -> tuple[list[int], list[list[str]], list[int]]:
    """The careful way: the number and wanted cells of each line, and which lines are short."""
    line_numbers, rows, lengths = [], [], []
    check_shape(count_of(sheet.between(start, stop), "\n"), len(wanted))
    body = with_whole_rows(bytes(sheet.between(start, stop)))
    for number, line in enumerate(io.BytesIO(body), start + 1):
        if _BLANK_OR_COMMENT.match(line):
            continue
        cells = split(line.decode().rstrip("\r\n"), sheet.delimiter)
        if trimmed(cells[width:]):
            commas = "; with decimal commas, separate cells by semicolons"
            raise GaitsigError(
                f"line {number} has {len(trimmed(cells))} cells, but the header names {width} "
                f"columns. Name every column{commas if sheet.delimiter == ',' else ''}."
            )
        lengths.append(len(cells))
        line_numbers.append(number)
        rows.append([cells[i] if i < len(cells) else "" for i in wanted])
    if not rows:
        raise GaitsigError("it has a header but no samples. Export it again.")
    short = [i for i, length in enumerate(lengths) if length < width and any(rows[i])]
    return line_numbers, rows, short


def _cast(text: pl.Series, decimal: str) -> pl.Series:
    """Floats, null where a cell is not a number with this decimal mark."""
    mark, group = (",", ".") if decimal == "comma" else (".", ",")
    separators = f"[{group} \xa0\u202f'’]"
    grouped = text.str.contains(rf"^[-+−]?[1-9]\d{{0,2}}({separators}\d{{3}})+([{mark}]\d*)?$")
    text = text.str.replace_all(separators, "").zip_with(grouped, text)
    text = text.str.replace_many([group, mark, "−"], ["?", ".", "-"])
    flags = {"TRUE": "1", "True": "1", "true": "1", "FALSE": "0", "False": "0", "false": "0"}
    return text.replace(flags).cast(pl.Float64, strict=False)
