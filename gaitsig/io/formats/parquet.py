"""Parquet tables, read by the same rules as any other table."""

from dataclasses import replace

import polars as pl

from gaitsig.core.errors import refusing
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.formats import table
from gaitsig.io.tables.limits import check_shape, check_size


def matches(source: Source) -> bool:
    return source.content[:4] == b"PAR1"


def read(source: Source) -> Raw:
    faults = (Exception, pl.exceptions.PanicException)  # two libraries, many types
    with refusing("the Parquet file is damaged", "Save it again", *faults):
        columns = [_plain(c) for c in _columns(source.content) if c.name != "__index_level_0__"]
        frame = pl.DataFrame(columns)
    if columns and all(column.dtype == pl.Float64 for column in columns):
        return table.from_numbers({c.name: c.to_numpy(writable=True) for c in columns}, source)
    options = replace(source.options, encoding="auto", decimal="auto")  # text may hold numbers
    return table.read(Source(frame.write_csv(separator="\t").encode(), options, source.keep))


def _columns(content: bytes) -> list[pl.Series]:
    """Arrow raises an error for a damaged file, where polars panics and prints a backtrace."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), "it unpacks to")
    stored = file.read(use_threads=False)
    stored.validate(full=True)
    return list(map(pl.Series, stored.column_names, stored.columns))


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype in (pl.Datetime, pl.Duration, pl.Time):
        return (column - column.min()).dt.total_nanoseconds() / 1e9
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return column.cast(pl.Float64)
    if column.dtype == pl.String:
        return column.str.replace_all(r"\s+", " ")
    return pl.Series(column.name, ["text"] * len(column))
