"""A synthetic cohort on disk: plain files with a manifest, or the NONAN GaitPrint layout."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import polars as pl

from gaitsig.core.progress import track
from gaitsig.core.trial import Trial
from gaitsig.io.datasets.nonan_columns import CHANNEL_COLUMNS, COLUMNS, FILE_SCALES
from gaitsig.io.datasets.nonan_metadata import FLAGS
from gaitsig.io.tables.writers import atomic, write_csv, write_text
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort

_NONAN_RATE_HZ = 200.0
_TRIALS_A_BLOCK = 3
_NOTICE = (
    "These recordings are synthetic, made by `gaitsig simulate`. They are no evidence about people."
    "\nconfig.yaml holds their design. Columns that the simulator does not model hold zeros.\n"
)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How the files look. `needed` keeps only the channels that gaitsig reads from NONAN."""

    format: Literal["csv", "nonan"] = "csv"
    columns: Literal["all", "needed"] = "all"


def export_cohort(design: CohortDesign, folder: Path, layout: Layout) -> None:
    write_text(folder / "SYNTHETIC.txt", _NOTICE)  # first, so that no file is ever without it
    write = _write_nonan if layout.format == "nonan" else _write_files
    write(design, folder, layout.columns == "all")


def _write_files(design: CohortDesign, folder: Path, all_columns: bool) -> None:
    cohort = simulate_cohort(design)
    manifest = cohort.labels.assign(synthetic=True)
    manifest.insert(0, "file", "trials/" + manifest["trial_id"] + ".csv")
    for file, trial in zip(manifest["file"], track(cohort, "Simulating", len(cohort)), strict=True):
        names = [name for name in trial.signals if all_columns or name in CHANNEL_COLUMNS]
        columns = {name: trial.signals[name].to_numpy() for name in names}
        write_text(folder / file, _table(trial, columns, decimals=4).write_csv())
    write_csv(folder / "trials.csv", manifest)


def _write_nonan(design: CohortDesign, folder: Path, all_columns: bool) -> None:
    # The release has a row at both ends of its four minutes.
    duration_s = min(design.duration_s + 1 / _NONAN_RATE_HZ, 3600)
    cohort = simulate_cohort(replace(design, rate_hz=_NONAN_RATE_HZ, duration_s=duration_s))
    trials = _nonan_trials(cohort.labels, design)
    for subject, rows in track(trials.groupby("id"), "Simulating", design.n_subjects):
        with (
            atomic(folder / f"{subject}.zip") as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for index, row in rows.iterrows():
                name = "{id}_G{group:02d}_D{day:02d}_B{block:02d}_T{trial:02d}.csv".format(**row)
                archive.writestr(name, _nonan_table(cohort[index], all_columns).write_csv())

    people = trials[["id", "group"]].assign(height_m=cohort.labels["height_m"], synthetic=True)
    metadata = folder / "subject_trial_characteristics"
    write_csv(metadata / "Gaitprint_subject_characteristics.csv", people.drop_duplicates())
    write_csv(metadata / "Gaitprint_trial_characteristics.csv", trials)


def _nonan_trials(labels: pd.DataFrame, design: CohortDesign) -> pd.DataFrame:
    block, trial = divmod(labels.index.to_numpy() % design.trials_per_day, _TRIALS_A_BLOCK)
    return pd.DataFrame(
        {
            "id": labels["subject"],
            "group": labels["group"].map(design.groups.index) + 1,
            "day": labels["day"],
            "block": block + 1,
            "trial": trial + 1,
        }
        | dict.fromkeys(FLAGS, 1)
    )


def _nonan_table(trial: Trial, all_columns: bool) -> pl.DataFrame:
    columns = {
        column: FILE_SCALES[channel] * trial.signals[channel].to_numpy()
        for channel, column in CHANNEL_COLUMNS.items()
        if channel in trial.signals
    }
    table = _table(trial, columns, decimals=3)
    return table.select(
        name if name in table else pl.lit(0).alias(name)
        for name in COLUMNS
        if all_columns or name in table
    )


def _table(trial: Trial, columns: dict[str, np.ndarray], decimals: int) -> pl.DataFrame:
    time_s = np.arange(len(trial.signals)) / trial.rate_hz
    rounded = {name: values.round(decimals) for name, values in columns.items()}
    return pl.DataFrame({"time": time_s.round(9)} | rounded)
