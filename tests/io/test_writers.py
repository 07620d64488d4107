import numpy as np
import pandas as pd
import polars as pl
import pytest

from gaitsig.io.tables import writers

TABLE = pd.DataFrame(
    {
        "subject": ["007", "=1+1", 'José, "J"', "", None],
        "angle": np.array([0.1, 1, 2, np.nan, 4], np.float32),
        "stride": range(5),
        "ok": [True, False, True, True, False],
        "moment": np.arange(5, dtype=np.float32),
        "count": pd.array([1, None, 3, 4, 5], "Int64"),
        "time_s": [0.1, np.nan, -1 / 3, np.inf, 2.0],
    }
)


def test_a_large_table_is_written_as_a_small_one_is(tmp_path, monkeypatch):
    writers.write_csv(tmp_path / "small.csv", TABLE)
    monkeypatch.setattr(writers, "_LARGE_CELLS", 0)
    writers.write_csv(tmp_path / "large.csv", TABLE)
    assert (tmp_path / "large.csv").read_bytes() == (tmp_path / "small.csv").read_bytes()


@pytest.mark.parametrize("columns", [list(TABLE), ["angle", "moment"], ["subject", "count"]])
def test_parquet_holds_what_pandas_would_write(tmp_path, columns):
    table, ours, theirs = TABLE[columns].iloc[::-1], tmp_path / "a.parquet", tmp_path / "b.parquet"
    writers.write_parquet(ours, table)
    table.to_parquet(theirs, index=False)
    pd.testing.assert_frame_equal(pd.read_parquet(ours), pd.read_parquet(theirs))
    assert pl.read_parquet(ours).equals(pl.read_parquet(theirs))
