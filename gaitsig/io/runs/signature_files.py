"""Signatures on disk: our three exports, and the `GaitSigs` files of the original code."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from gaitsig.core.errors import GaitsigError, refusing
from gaitsig.core.signature_table import (
    count_components,
    is_signature_column,
    signature_columns,
    signature_table,
    split_signatures,
)
from gaitsig.io.datasets.manifest import typed_rows
from gaitsig.io.reading import naming
from gaitsig.io.runs.signature_mat import read_mat, to_mat
from gaitsig.io.tables.labels import LabelTable, read_labels
from gaitsig.io.tables.limits import read_file
from gaitsig.io.tables.text import open_sheet
from gaitsig.io.tables.writers import (
    unguard_text,
    write_bytes,
    write_csv,
    write_parquet,
)

log = logging.getLogger(__name__)


def write_signatures(folder: Path, table: pd.DataFrame) -> None:
    """Write `signatures.csv`, `.parquet` and `.mat` into `folder`."""
    labels, curves = split_signatures(table)
    write_export(
        folder / "signatures", labels, table[signature_columns(curves.shape[1])], "GaitSigs"
    )


def write_export(stem: Path, labels: pd.DataFrame, values: pd.DataFrame, variable: str) -> None:
    """Labels, then values, for R and MATLAB. In the `.mat`, `variable` holds the values."""
    table = pd.concat([part.reset_index(drop=True) for part in (labels, values)], axis=1)
    write_parquet(stem.with_suffix(".parquet"), table)
    write_csv(stem.with_suffix(".csv"), table)
    write_bytes(stem.with_suffix(".mat"), to_mat(labels, values.to_numpy(dtype=float), variable))


def read_signatures(path: str | Path, trials: str | Path | None = None) -> pd.DataFrame:
    """A signature table, with `trial_id` and `subject` first.

    Args:
        path: One of our three exports, or a `.mat` whose `GaitSigs` has one row per trial.
        trials: A table of labels with a `subject` column, which win over those in `path`.
            Rows pair by `trial_id` when both have one, and otherwise by order.
    """
    labels, curves = split_signatures(read_signature_file(Path(path)))
    if trials is not None:
        labels = _pair(labels, _read_labels(Path(trials)), path, trials)
    if "subject" not in labels:
        raise GaitsigError(f"{path} names no subjects. Give a table of them with trials=FILE.")
    if len(blank := np.flatnonzero(labels["subject"].isna())):
        raise GaitsigError(f"{path}: trial {blank[0] + 1} has no subject. Fill it in.")
    if "trial_id" not in labels:
        turn = labels.groupby("subject").cumcount() + 1
        labels["trial_id"] = labels["subject"] + "_" + turn.astype(str)
    first = ["trial_id", "subject"]
    return signature_table(labels[first + list(labels.columns.drop(first))], curves)


def read_signature_file(path: Path) -> pd.DataFrame:
    """The signatures in `path`, with whatever labels it has."""
    readers = {".mat": read_mat, ".parquet": _read_parquet, ".csv": _read_csv}
    if not path.is_file():
        raise GaitsigError(f"{path} is not a file. Check the path of the signatures.")
    if path.suffix.lower() not in readers:
        raise GaitsigError(f"{path} is not a .csv, .parquet or .mat file. Save it as one of them.")
    table = readers[path.suffix.lower()](path)
    found = set(filter(is_signature_column, table.columns))
    columns = signature_columns(count_components(table))
    if table.empty or not found or found != set(columns):
        raise GaitsigError(
            f"{path} holds no whole signatures. It needs one row per trial, and the columns "
            "pc01_p00 to pc01_p99, pc02_p00 and so on."
        )
    values = table[columns]
    if values.select_dtypes(exclude="number").shape[1]:
        values = values.apply(pd.to_numeric, errors="coerce")
    numbers = values.to_numpy(dtype=float)
    if len(bad := np.argwhere(~np.isfinite(numbers))):
        raise GaitsigError(
            f"{path}: trial {bad[0, 0] + 1} has no number for {columns[bad[0, 1]]}. "
            "Remove that trial, or export the signatures again."
        )
    labels = table.drop(columns=columns)
    for name in {"trial_id", "subject"} & set(labels):
        labels[name] = labels[name].map(str, na_action="ignore")
    _check_ids(labels, path)
    return signature_table(labels, numbers.reshape(len(table), count_components(table), -1))


def _pair(
    own: pd.DataFrame, given: pd.DataFrame, path: str | Path, trials: str | Path
) -> pd.DataFrame:
    _check_ids(given, trials)
    if "trial_id" in own and "trial_id" in given:
        rows = pd.Index(given["trial_id"]).get_indexer(own["trial_id"])
        if len(absent := own["trial_id"][rows < 0]):
            raise GaitsigError(
                f"{trials} has no row for {len(absent)} of the trials in {path}, such as "
                f"{absent.iloc[0]}. Add a row for each."
            )
        if len(given) > len(own):
            log.warning("%d rows of %s have no signature", len(given) - len(own), trials)
        given = given.iloc[rows]
    elif len(own) != len(given):
        raise GaitsigError(
            f"{path} has {len(own)} signatures and {trials} has {len(given)} rows. Without a "
            "trial_id in both they pair by order, so give one row for each signature."
        )
    else:
        log.info("Pairing the rows of %s with the signatures by their order", trials)
    given = given.reset_index(drop=True)
    if "subject" in own and (renamed := (own["subject"] != given["subject"]).sum()):
        log.warning("%s gives %d trials another subject than %s does", trials, renamed, path)
    return given.join(own.drop(columns=given.columns, errors="ignore"))


def _check_ids(labels: pd.DataFrame, path: str | Path) -> None:
    if "trial_id" not in labels:
        return
    ids = labels["trial_id"]
    if len(bad := np.flatnonzero(ids.isna() | ids.duplicated())):
        raise GaitsigError(
            f"{path}: the trial_id of trial {bad[0] + 1} is empty or repeats an earlier one. "
            "Give each trial its own."
        )


def _read_parquet(path: Path) -> pd.DataFrame:
    unreadable = f"{path} cannot be read as Parquet"
    with refusing(unreadable, "Copy or export it again", OSError, ValueError):
        return pd.read_parquet(path).rename(columns=str)


def _read_csv(path: Path) -> pd.DataFrame:
    """Also one that a spreadsheet has saved again, with semicolons and decimal commas."""
    with naming(path):
        sheet = open_sheet(read_file(path))
        try:
            cells = pl.read_csv(sheet.content, separator=sheet.delimiter, infer_schema=False)
        except pl.exceptions.PolarsError as error:
            cause = str(error).splitlines()[0]
            raise GaitsigError(f"it is not a whole table ({cause}). Export it again.") from error
        cells = cells.filter(pl.any_horizontal(pl.all().is_not_null()))
        columns = list(filter(is_signature_column, cells.columns))
        text = pl.col(columns).str.strip_chars().str.replace(",", ".", literal=True)
        values = cells.select(text.cast(pl.Float64, strict=False)).to_pandas()
        labels = {
            unguard_text(column.name): [unguard_text(cell or "") for cell in column]
            for column in cells.drop(columns)
            if column.name  # pandas and R number the rows in a nameless column
        }
        return _typed(LabelTable(labels, list(range(2, len(cells) + 2)), ())).join(values)


def _read_labels(path: Path) -> pd.DataFrame:
    with naming(path):
        table = read_labels(read_file(path), ["subject"])
        for note in table.notes:
            log.info("%s: %s", path, note)
        return _typed(table)


def _typed(table: LabelTable) -> pd.DataFrame:
    """Labels by the rules of a manifest."""
    return pd.DataFrame(typed_rows(table) if table.columns else None, index=range(len(table.lines)))
