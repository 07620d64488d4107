"""Noraxon MyoResearch's CSV export: a line of keys, a line of their values, then a table."""

from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.formats import table
from gaitsig.io.tables.numbers import to_number, to_rate
from gaitsig.io.tables.text import compact


def matches(source: Source) -> bool:
    return _keys_line(source) is not None


def read(source: Source) -> Raw:
    """Of the header only the rate and the count are used: the rest names the person."""
    head = source.sheet.head
    keys_line = _keys_line(source) or 0
    values_line = next((at for at in range(keys_line + 1, len(head)) if head[at]), keys_line)
    about = dict(zip(map(compact, head[keys_line]), head[values_line], strict=False))
    raw = table.read(source, values_line + 1)
    raw.rate_hz = to_rate(about.get("frequency", ""))
    raw.expect_rows(to_number(about.get("count", "")))
    return raw


def _keys_line(source: Source) -> int | None:
    for at, row in enumerate(source.sheet.head[:10]):
        keys = {cell.casefold() for cell in row}
        if {"frequency", "count"} <= keys and "time" not in keys:
            return at
    return None
