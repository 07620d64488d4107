"""What goes into a format's reader, and what comes out."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np

from gaitsig.core.errors import GaitsigError
from gaitsig.io.conventions.names import CLOCK, COMMON, Vocabulary, recognise
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.tables.numbers import not_a_number, read_block
from gaitsig.io.tables.text import Sheet, compact, open_sheet, sheet_of
from gaitsig.io.tables.workbook import Workbook, is_workbook


@dataclass(frozen=True)
class Source:
    """A file's bytes and the user's settings."""

    content: bytes
    options: ReadOptions
    # With a list, a table's unknown columns are parsed only if it names them.
    keep: Sequence[str] | None = None

    @cached_property
    def workbook(self) -> Workbook | None:
        return Workbook(self.content) if is_workbook(self.content) else None

    @cached_property
    def sheet(self) -> Sheet:
        if book := self.workbook:
            return sheet_of(book, book.choose(self.options.sheet))
        return open_sheet(self.content, self.options.encoding)

    def find_line(self, *first_cells: str) -> int | None:
        """The first line near the top whose first cell is one of these compact names."""
        rows = enumerate(self.sheet.head)
        return next((at for at, row in rows if row and compact(row[0]) in first_cells), None)


@dataclass
class Raw:
    """A recording in the file's own names, signs and units. All arrays have one length.

    Attributes:
        columns: Signals, and the time or frame column if there is one.
        units: The unit of each column for which the file states one apart from its name.
        vocabulary: What this format's column names mean.
        rate_hz: The rate, if the file states it.
        titled_hz: A rate in a table's title, which may be that of data that it was made from.
        markers: Each marker's positions (samples, 3), in metres.
        poses: Each segment's rotation matrices (samples, 3, 3), in a format of even frames.
        events: (seconds after the first sample, side, kind).
        angle_unit: What the header claims, which counts only where the values leave doubt.
        other_angles: Columns that are no channel of ours but share the angles' unit.
        part: The person or sheet that was chosen, in a file of several recordings.
    """

    columns: dict[str, np.ndarray] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    vocabulary: Vocabulary = field(default_factory=lambda: COMMON)
    rate_hz: float | None = None
    titled_hz: float | None = None
    markers: dict[str, np.ndarray] = field(default_factory=dict)
    poses: dict[str, np.ndarray] = field(default_factory=dict)
    events: list[tuple[float, str, str]] = field(default_factory=list)
    mass_kg: float | None = None
    angle_unit: str = ""
    other_angles: list[str] = field(default_factory=list)
    part: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, values: np.ndarray, unit: str = "") -> None:
        if name in self.columns:
            if np.array_equal(values, self.columns[name], equal_nan=True):
                return
            if recognise(name, self.vocabulary | CLOCK):
                raise GaitsigError(f"two columns are named {name!r}. Rename or delete one.")
            self.notes.append("columns with the same name were numbered")
            name = unused_name(name, self.columns)
        self.columns[name] = values
        if unit:
            self.units[name] = unit

    def expect_rows(self, promised: float) -> None:
        """Warn of a file that is shorter than its header says."""
        n_rows = len(next(iter((self.columns | self.markers).values())))
        if n_rows < promised:
            self.warnings.append(f"the header promises {promised:.0f} rows, but there are {n_rows}")


def read_frames(
    source: Source, names: list[str], start: int, raw: Raw, *, clocks: int = 1, **where: Any
) -> np.ndarray:
    """Rows by columns, for a format of numbers alone. `where` is `read_block`'s `stop` or `wanted`.

    A row is left out if its first `clocks` columns are empty, as in those that spreadsheets add.
    """
    decimal = source.options.decimal
    block = read_block(source.sheet, names, start, decimal=decimal, ragged=True, **where)
    raw.warnings += block.warnings
    for position, cell in block.text.items():
        raise not_a_number(cell, names[position])
    numbers = np.column_stack(list(block.numbers.values()))
    return numbers[np.isfinite(numbers[:, :clocks]).any(axis=1)] if clocks else numbers


def unused_name(name: str, taken: Collection[str]) -> str:
    # Halving skips the numbers in use, of which a damaged file may have thousands.
    first = bisect_left(range(len(taken)), True, 2, key=lambda n: f"{name} ({n})" not in taken)
    numbered = (f"{name} ({number})" for number in count(first))
    return next(new for new in chain([name], numbered) if new not in taken)
