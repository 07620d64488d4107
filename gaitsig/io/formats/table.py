"""Plain tables, as text or xlsx: any title lines, a row of names, perhaps one of units, samples."""

import difflib
import re
from collections.abc import Iterable

import numpy as np

from gaitsig.core.channels import UNITS, expand
from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.names import CLOCK, CONVERSIONS, recognise, unit_key
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.conventions.vocabularies import vocabulary_for
from gaitsig.io.tables.numbers import is_missing, not_a_number, read_block
from gaitsig.io.tables.text import NUMBER, compact

# Noraxon's annotations may mix words and numbers.
_ANNOTATIONS = ("activity", "activityname", "activitynames", "marker", "markers", "markernames")
_SECONDS = ("s", "sec", "ms")


def matches(source: Source) -> bool:
    return True


def read(source: Source, first_line: int = 0) -> Raw:
    """Read the table that begins at or below `first_line`."""
    head = source.sheet.head
    header, units_line = _find_header(head, first_line)
    start = (units_line or header) + 1
    while start < len(head) and not head[start]:
        start += 1
    names = _tidy(head[header])
    if all(len(row) == len(names) + 1 and row[0].isdigit() for row in head[start : start + 9]):
        names = _with_row_names(names, head[start : start + 9])
    units = dict(enumerate(head[units_line])) if units_line else {}
    raw = Raw(vocabulary=vocabulary_for(names))
    wanted = _wanted(names, source, raw)
    signals = {i for i in wanted if not recognise(names[i], CLOCK)}
    block = read_block(
        source.sheet, names, start, decimal=source.options.decimal, wanted=wanted, ignorable=signals
    )
    raw.warnings += block.warnings
    for position, cell in block.text.items():
        if recognise(names[position], raw.vocabulary):
            raise not_a_number(cell, names[position], start + 1, ignorable=True)
        raw.notes.append(f"column {names[position]!r} holds text and was left out")
    _add_columns(raw, names, block.numbers, units)
    return raw


def from_numbers(columns: dict[str, np.ndarray], source: Source) -> Raw:
    """A table whose columns are numbers already."""
    names, arrays = _tidy(list(columns)), list(columns.values())
    raw = Raw(vocabulary=vocabulary_for(names))
    _add_columns(raw, names, {i: arrays[i] for i in _wanted(names, source, raw)}, {})
    return raw


def _tidy(header: list[str]) -> list[str]:
    first, *rest = (" ".join(name.split()) for name in header)
    return [first.lstrip("#% "), *rest]


def _add_columns(
    raw: Raw, names: list[str], numbers: dict[int, np.ndarray], units: dict[int, str]
) -> None:
    if not (n_rows := _rows_in_use(numbers.values())):
        raise GaitsigError("it has a header but no numbers. Export it again.")
    for position, values in numbers.items():
        values = values[:n_rows]
        if names[position] or not _is_filler(values):
            unit = units.get(position, "").strip("()[]-")
            raw.add(names[position] or f"column_{position + 1}", values, unit)


def _rows_in_use(columns: Iterable[np.ndarray]) -> int:
    """Spreadsheets leave empty rows at the end."""
    n_rows = 0
    for values in columns:
        n_rows += len(np.trim_zeros(~np.isnan(values[n_rows:]), "b"))
    return n_rows


def _find_header(head: list[list[str]], first_line: int) -> tuple[int, int | None]:
    """The last line of words over the columns that hold numbers; and that of units, if any."""
    rows = {at: row for at, row in enumerate(head) if row and at >= first_line}
    late = list(rows.values())[len(rows) // 2 :][-10:]
    numeric = {i for row in late for i, cell in enumerate(row) if NUMBER.fullmatch(cell)}
    if not numeric:
        raise GaitsigError(
            "it has no rows of numbers. A table needs a row of names, then one row per sample."
        )
    headers: list[int] = []
    for at, row in rows.items():
        cells = [row[i] for i in numeric if i < len(row) and not is_missing(row[i])]
        n_numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if headers and n_numbers > len(numeric) / 2:
            break
        n_words = len(cells) - n_numbers
        if n_words >= len(numeric) / 2 and n_words > n_numbers:
            headers.append(at)
    if not headers:
        raise GaitsigError(
            "it has no row of column names above its numbers. Add one, such as "
            "time,hip_flexion_l,hip_flexion_r. For a stacked matrix of trials, use data=emory."
        )
    if len(headers) > 1 and _is_units(rows[headers[-1]], rows[headers[-2]]):
        return headers[-2], headers[-1]
    return headers[-1], None


def _is_units(row: list[str], above: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    units = [c for c in cells if unit_key(c) in CONVERSIONS or re.search(r"^[(\[]|/", c)]
    under_clock = [cell for cell, name in zip(row, above, strict=False) if recognise(name, CLOCK)]
    # Beside a unit of time, units that we do not know may stand, such as mV.
    timed = {*under_clock} & {"-", "min", *_SECONDS} or unit_key(cells[0]) in _SECONDS
    return bool(timed) or len(units) > len(cells) / 2


def _with_row_names(names: list[str], rows: list[list[str]]) -> list[str]:
    """R's write.table numbers the rows in a column that it does not name."""
    numbered = [row[0] for row in rows] == [str(count + 1) for count in range(len(rows))]
    return ["", *names] if numbered else names


def _is_filler(values: np.ndarray) -> bool:
    """Whether a nameless column is empty or only numbers the rows."""
    return bool(np.isnan(values).all() or (np.diff(values) == 1).all())


def _wanted(names: list[str], source: Source, raw: Raw) -> list[int]:
    mapped = {compact(rule.column) for rule in source.options.rules.values()}
    ignored = {*map(compact, source.options.ignore_columns), *_ANNOTATIONS} - mapped
    positions = [i for i, name in enumerate(names) if compact(name) not in ignored]
    if source.keep is None:
        return positions
    kept = expand(source.keep, [*names, *UNITS, *source.options.rules])
    if absent := set(kept) - {*names, *UNITS, *source.options.rules, "auto"}:
        name = min(absent)
        near = ", ".join(map(repr, difflib.get_close_matches(name, [*UNITS, *names], 5, 0)))
        raise GaitsigError(f"it has no channel {name!r}. The nearest of its names are {near}.")
    known = raw.vocabulary | CLOCK
    return [
        i
        for i in positions
        if names[i] in kept or compact(names[i]) in mapped or recognise(names[i], known)
    ]
