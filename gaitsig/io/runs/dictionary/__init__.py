"""What every table and column of a run folder means.

The TOML files here are the one source of each folder's `data_dictionary.csv` and of the manual's
page, which `scripts/manual/dictionary_page.py` writes. A column is `name = "meaning"` or
`name = ["unit", "meaning"]`. A `<placeholder>` in a name matches as `_PLACEHOLDERS` says, and is
filled in wherever the meaning repeats it.
"""

import csv
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gaitsig.io.tables.writers import unguard_text, write_csv

DICTIONARY_FILE = "data_dictionary.csv"
OWN_LABEL = "Your own label, from the manifest or the data set. gaitsig does not know its unit."

_PLACEHOLDERS = {
    "i": r"\d+",
    "j": r"\d+",
    "rate": r"[a-z_]+",
    "channel": ".+",
    "component": r"\d+",
    "end": "low|high",
    "joint": "hip|knee|ankle",
    "name": ".+",
    "number": r"\d+",
    "order": "a|b",
    "phase": r"\d\d",
    "series": "stride_(?:time|length)_[lr]",
    "set": r"gaitprint|discrete|nonlinear|gaitprint\+nonlinear",
    "setting": r"\w+\..+|seed|model|patience|objective|checkpoint_dir|exclusive_device",
}
# Placeholders for a pair of columns: how each reads in a name, and in a meaning.
PAIRS = {"end": {"low": "lower", "high": "upper"}, "order": {"a": "first", "b": "second"}}
_SUMMARY = re.compile(r"(?:_(mean|sd))?_([lr])(?=_)")  # as in knee_range_sd_l_deg
_FEET = {"l": "the left foot", "r": "the right foot", None: "both feet"}


class Column(NamedTuple):
    name: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class Table:
    name: str
    topic: str
    row: str  # completes "One row per …"
    about: str
    columns: list[Column]
    suffix: str = ".csv"
    shared: list[str] = field(default_factory=list)  # the columns that it takes from shared.toml
    labels: bool = False  # whether it carries the trials' labels
    like: str = ""  # a table that describes its other columns
    summarises: str = ""  # a table of strides, whose columns it holds as means and SDs


@cache
def tables() -> dict[str, Table]:
    """In the manual's order."""
    found = {}
    for file in sorted(Path(__file__).parent.glob("[0-9]*.toml")):
        topic = tomllib.loads(file.read_text(encoding="utf-8"))
        for name, entry in topic["tables"].items():
            columns = _columns(entry.pop("columns", {}))
            found[name] = Table(name, topic["title"], columns=columns, **entry)
    return found


@cache
def shared(kind: str) -> list[Column]:
    """The `columns` or the `labels` that several tables have."""
    text = Path(__file__).with_name("shared.toml").read_text(encoding="utf-8")
    return _columns(tomllib.loads(text)[kind])


def tables_in(folder: Path) -> dict[str, Table]:
    """By path within the folder, in the manual's order. A file that a user added is not listed."""
    files = [*folder.glob("[!.]*"), *folder.glob("representations/[!.]*")]
    paths = sorted(file.relative_to(folder).as_posix() for file in files)
    found: dict[str, Table] = {}
    for table in tables().values():
        for path in filter(_pattern(table.name + table.suffix).fullmatch, paths):
            found.setdefault(path, table)
    return found


def describe(folder: Path) -> pd.DataFrame:
    """One row per column of each table. A column that has no entry has an empty meaning."""
    labels = _header(folder / "trials.csv") if (folder / "trials.csv").is_file() else []
    rows = [
        (path, table.row, *column)
        for path, table in tables_in(folder).items()
        for column in dict.fromkeys(_explain(table, n, labels) for n in _header(folder / path))
    ]
    return pd.DataFrame(rows, columns=["file", "one_row_per", "column", "unit", "meaning"])


def write_dictionary(folder: Path) -> None:
    if len(table := describe(folder)):
        write_csv(folder / DICTIONARY_FILE, table.assign(meaning=table["meaning"].map(plain)))


def plain(text: str) -> str:
    """Without the marks that only Markdown needs."""
    return text.replace("`", "")


def _explain(table: Table, name: str, labels: list[str]) -> Column:
    if column := next(_entries(table, name), None):
        return column
    # A label that bears the name of one of the table's own columns gains `_label`.
    if table.labels and {name, name.removesuffix("_label")} & {*labels, "taught"}:
        known = (column for column in shared("labels") if column.name == name)
        return next(known, Column(name, "", OWN_LABEL))
    return Column(name, "", "")


def _entries(table: Table, name: str) -> Iterator[Column]:
    common = [column for column in shared("columns") if column.name in table.shared]
    for column in [*table.columns, *common]:
        if match := _pattern(column.name).fullmatch(name):
            is_one_of_many = "<phase>" in column.name or "<j>" in column.name
            yield column if is_one_of_many else _filled(column, match)
    if table.like:
        yield from _entries(tables()[table.like], name)
    if table.summarises:
        summary, side = match.groups() if (match := _SUMMARY.search(name)) else (None, None)
        for column in _entries(tables()[table.summarises], _SUMMARY.sub("", name)):
            kind = "SD (corrected for few strides)" if summary == "sd" else "mean"
            over = f"This is the {kind} over the strides of {_FEET[side]}."
            if column.unit:
                yield Column(name, column.unit, f"{column.meaning} {over}")


def _filled(column: Column, match: re.Match[str]) -> Column:
    meaning = column.meaning
    for placeholder, text in match.groupdict().items():
        meaning = meaning.replace(f"<{placeholder}>", PAIRS.get(placeholder, {}).get(text, text))
    return Column(match.string, column.unit, meaning)


@cache
def _pattern(name: str) -> re.Pattern[str]:
    def group(placeholder: re.Match[str]) -> str:
        return f"(?P{placeholder[0]}{_PLACEHOLDERS[placeholder[1]]})"

    return re.compile(re.sub(r"<(\w+)>", group, re.escape(name)), re.DOTALL)


def _columns(entries: dict[str, Any]) -> list[Column]:
    return [
        Column(name, "", entry) if isinstance(entry, str) else Column(name, *entry)
        for name, entry in entries.items()
    ]


def _header(file: Path) -> list[str]:
    if file.suffix == ".parquet":
        from pyarrow import parquet

        return parquet.read_schema(file).names
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(map(unguard_text, next(csv.reader(lines), [])))
