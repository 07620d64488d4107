"""Write docs/dictionary.md from its TOML files: python -m scripts.manual.dictionary_page"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from gaitsig.io.runs.dictionary import DICTIONARY_FILE, PAIRS, Column, Table, shared, tables

PAGE = Path(__file__).resolve().parents[2] / "docs" / "dictionary.md"
INTRODUCTION = f"""\
<!-- Written by scripts/manual/dictionary_page.py. Edit the files in gaitsig/io/runs/dictionary. -->
# Data dictionary

The meaning and unit of every column that gaitsig writes. Each [run folder](outputs.md) has the same
for its own tables, in `{DICTIONARY_FILE}`.

- A column that is not listed under its table is a [shared column](#shared-columns).
- A part of a name in angle brackets stands for several columns: `pc<component>_p<phase>` is
  `pc01_p00`, `pc01_p01` and so on.
- Two columns in round brackets are the limits of the 95% interval of the column before them.
- *Signature units* have no physical meaning, and are comparable only between trials that went
  through the same model.
- *The channel's* unit is that of [the input channel](own-data.md#channels): degrees for angles."""
# The meaning of an interval's columns, if it says no more than the introduction does.
_PLAIN_INTERVAL = re.compile(r"The <end> limit of the 95% interval of `(\w+)`\.")


def page() -> str:
    parts = [INTRODUCTION, "## Shared columns", _grid(shared("columns")), "### Labels"]
    parts += ["Any other column of your manifest is also a label.", _grid(shared("labels"))]
    for topic, members in groupby(tables().values(), key=lambda table: table.topic):
        parts.append(f"## {topic}")
        if topic == "Representations":
            parts += _representations(members)
        else:
            parts += [part for table in members for part in _section(table)]
    return "\n\n".join(parts) + "\n"


def _representations(members: Iterable[Table]) -> list[str]:
    """Each has one kind of column, so they share one table."""
    rows = ["| file | content | columns |", "|---|---|---|"]
    for table in members:
        columns = [
            f"{_names(name)}{f' ({unit} unit)' if unit else ''}: {_meaning(meaning)}"
            for name, unit, meaning in table.columns
        ]
        described = " ".join(columns) or f"As in {_link(table.like)}."
        rows.append(f"| `{Path(table.name).name}` | {table.about} | {described} |")
    return ["Parquet files in `representations/`, with one row per trial.", "\n".join(rows)]


def _section(table: Table) -> Iterator[str]:
    yield f"### `{table.name}{table.suffix}`"
    lines = [f"{table.about} One row per {table.row}."]
    if table.like:
        which = "Other columns" if table.columns else "Columns"
        lines.append(f"{which} are as in {_link(table.like)}.")
    if table.summarises:
        lines.append(
            f"It holds the mean of each measure of {_link(table.summarises)}: over one foot's "
            "strides if the name has `_l` or `_r`, and otherwise over both. Joint measures have a "
            "`_mean` and an `_sd`, as in `knee_range_sd_l_deg`."
        )
    yield "\n".join(lines)
    if table.columns:
        yield _grid(table.columns)


def _link(name: str) -> str:
    return f"[`{name}.csv`](#{name}csv)"


def _grid(columns: list[Column]) -> str:
    intervals = {m[1]: one for one in columns if (m := _PLAIN_INTERVAL.fullmatch(one.meaning))}
    rows = ["| column | unit | meaning |", "|---|---|---|"]
    for name, unit, meaning in (one for one in columns if one not in intervals.values()):
        limits = f" ({_names(intervals[name].name)})" if name in intervals else ""
        rows.append(f"| {_names(name)}{limits} | {unit} | {_meaning(meaning)} |")
    return "\n".join(rows)


def _names(name: str) -> str:
    for placeholder, pair in PAIRS.items():
        if f"<{placeholder}>" in name:
            return ", ".join(f"`{name.replace(f'<{placeholder}>', one)}`" for one in pair)
    return f"`{name}`"


def _meaning(meaning: str) -> str:
    meaning = re.sub(r"<end> (\w+)", r"\1s", meaning).replace("<order>", "first or second")
    return re.sub(r"<[a-z]+>", r"`\g<0>`", meaning)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
