"""What a manifest's cells mean: which are text, which are numbers, and which are one name."""

import logging
import re
import unicodedata
from typing import Any

from gaitsig.core.affected_side import affected_side
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import is_signature_column
from gaitsig.io.tables.labels import LabelTable, as_covariate, as_numbers, is_number
from gaitsig.io.tables.numbers import is_missing, to_number
from gaitsig.io.tables.text import compact

logger = logging.getLogger(__name__)

_TEXT = ("file", "subject", "trial_id", "condition", "group", "pool", "affected_side", "static")
_NUMBERS = ("speed", "rate_hz", "mass_kg")
_KNOWN = {compact(name): name for name in (*_TEXT, *_NUMBERS, "day", "synthetic")}
_KNOWN |= {"speedms": "speed", "speedmps": "speed"}  # speed (m/s)
_NEVER_THOUSANDS = ("speed", "mass_kg", "day")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([,. \xa0\u202f'])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")


def typed_rows(table: LabelTable) -> list[dict[str, Any]]:
    if not table.lines:
        raise GaitsigError("it lists no recordings. Add a row for each.")
    columns: dict[str, list[Any]] = {}
    marks = _decimal_marks([cell for cells in table.columns.values() for cell in cells])
    for header, cells in table.columns.items():
        name = _KNOWN.get(compact(header), header)
        if is_signature_column(name):
            raise GaitsigError(f"column {name!r} has the name of a signature value. Rename it.")
        if name in columns:
            raise GaitsigError(f"two columns mean {name!r}. Rename or delete one.")
        is_quantity = name not in (*_TEXT, *_NEVER_THOUSANDS)
        plain = _ungrouped(name, cells, marks) if is_quantity else cells
        columns[name] = _typed(name, plain, table.lines)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _typed(name: str, cells: list[str], lines: list[int]) -> list[Any]:
    for line, cell in zip(lines, cells, strict=True):
        if name in ("file", "subject") and not cell:
            raise GaitsigError(f"line {line} has no {name}. Fill it in, or delete the row.")
        if name in _NUMBERS and not is_missing(cell) and not is_number(cell):
            raise GaitsigError(
                f"line {line}, column {name!r} holds {cell!r}, not a number. Write it without a "
                "unit, leave it empty, or put words in a column such as condition."
            )
    if name in ("pool", "day", "static"):  # R writes an empty cell as NA, which is no pool
        cells = ["" if is_missing(cell) else cell for cell in cells]
    if name in ("subject", "condition", "group", "pool"):
        cells = _one_spelling(name, cells)
    if name == "affected_side":
        cells = ["" if is_missing(cell) and cell.casefold() != "none" else cell for cell in cells]
        cells = [{"l": "left", "r": "right"}.get(affected_side(c) or "", c) for c in cells]
    if name in _TEXT:
        return [cell or None for cell in cells]
    if name in _NUMBERS:
        return [to_number(cell) for cell in cells]
    if name == "day" and all(is_missing(cell) or is_number(cell) for cell in cells):
        return as_numbers(cells)
    return as_covariate(cells)


def _one_spelling(name: str, cells: list[str]) -> list[str]:
    """`Fast` and `fast` are one condition, but `a1` and `A1` could be two people."""
    first: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if (usual := first.setdefault(_as_spoken(cell), cell)) == cell:
            continue
        if name == "subject":
            raise GaitsigError(
                f"subjects {usual!r} and {cell!r} differ only in letter case, spacing or a period. "
                "Spell one person one way, and give two people distinct names."
            )
        logger.info("The %s %r was read as %r.", name, cell, usual)
    return [first[_as_spoken(cell)] for cell in cells]


def _as_spoken(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).removesuffix(".")


def _ungrouped(name: str, cells: list[str], table_marks: set[str]) -> list[str]:
    """A column of numbers without its separators of thousands.

    In `1,045` the comma is one if the other numbers of the column, or else of the table, have
    decimal points. With nothing to go by it is a decimal mark.
    """
    if not all(is_missing(cell) or is_number(cell) or _GROUPED.fullmatch(cell) for cell in cells):
        return cells
    marks = _decimal_marks(cells) or table_marks
    plain, doubtful = [], []
    for cell in cells:
        found = _GROUPED.fullmatch(cell)
        grouped = found and (not is_number(cell) or (marks and found[1] not in marks))
        plain.append(cell.replace(found[1], "") if found and grouped else cell)
        if found and is_number(cell) and (grouped or (not marks and found[1] == ",")):
            doubtful.append((name, cell, plain[-1].replace(",", ".")))
    if doubtful:
        logger.warning(
            "In column %r, %r was read as %s. If that is wrong, retype it.", *doubtful[0]
        )
    return plain


def _decimal_marks(cells: list[str]) -> set[str]:
    clear = (cell for cell in cells if is_number(cell) and not _GROUPED.fullmatch(cell))
    return set("".join(clear)) & {".", ","}
