"""A run's folder: the one thing that passes between training, the analyses and the report."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from gaitsig.core.errors import GaitsigError, Unsupported, refusing
from gaitsig.core.signature_table import split_signatures
from gaitsig.io.tables.writers import unguard_text, write_csv, write_json, write_parquet

FORMAT_VERSION = 2

# Columns that are text even when they look like numbers: subject 007 is not subject 7.
_TEXT_COLUMNS = (
    *("trial_id", "baseline_id", "subject", "predicted_subject", "condition"),
    *("group", "predicted_group", "channel", "run", "other_run"),
    *("group_a", "group_b", "other_group", "condition_a", "condition_b", "covariates"),
)


@dataclass(frozen=True)
class RunFolder:
    """Tables by name, `metrics.json` and `config.yaml`. It holds no absolute path to itself."""

    path: Path

    @classmethod
    def open(cls, path: str | Path) -> "RunFolder":
        """An existing run, checked to be one that this release can read."""
        folder = cls(Path(path))
        if not (folder.path / "metrics.json").is_file():
            raise GaitsigError(
                f"{path} is not a run folder: it has no metrics.json. "
                "Name the folder that a gaitsig command printed at its end."
            )
        version = folder.metrics.get("format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise GaitsigError(
                f"{path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade gaitsig."
            )
        return folder

    def has(self, name: str) -> bool:
        return (self.path / f"{name}.csv").is_file()

    def write(self, name: str, table: pd.DataFrame) -> None:
        write_csv(self.path / f"{name}.csv", table)

    def read(self, name: str) -> pd.DataFrame:
        table = pd.read_csv(
            self.path / f"{name}.csv",
            dtype=dict.fromkeys(_TEXT_COLUMNS, str),
            keep_default_na=False,
            na_values=[""],
        ).rename(columns=unguard_text)
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].map(unguard_text)
        return table

    def signatures(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The labels, and the curves (trials, components, phases)."""
        file = self.path / "signatures.parquet"
        try:
            return split_signatures(pd.read_parquet(file))
        except (OSError, ValueError) as error:
            raise GaitsigError(
                f"{file} is missing or damaged. Restore it, or finish the run with resume=."
            ) from error

    def write_representation(self, name: str, table: pd.DataFrame) -> None:
        """Keep a control or a feature set (`trial_id`, then numbers) for the analyses."""
        write_parquet(self.path / "representations" / f"{name}.parquet", table)

    def representations(self) -> dict[str, pd.DataFrame]:
        files = sorted((self.path / "representations").glob("[!.]*.parquet"))
        return {file.stem: pd.read_parquet(file) for file in files}

    @property
    def config(self) -> dict[str, Any]:
        return yaml.safe_load((self.path / "config.yaml").read_text(encoding="utf-8"))

    @property
    def metrics(self) -> dict[str, Any]:
        file = self.path / "metrics.json"
        with refusing(f"{file} is damaged", "Restore it from a copy", ValueError):
            return json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}

    def record(self, **sections: Any) -> None:
        """Add to `metrics.json`. A section that is a dict keeps the keys it already has."""
        metrics = self.metrics
        for name, section in sections.items():
            known = metrics.get(name)
            both_dicts = isinstance(known, dict) and isinstance(section, dict)
            metrics[name] = {**(known or {}), **section} if both_dicts else section
        write_json(self.path / "metrics.json", metrics)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.record(seconds={stage: round(time.perf_counter() - start, 2)})

    @contextmanager
    def optional(self, analysis: str) -> Iterator[None]:
        """Record why the data cannot support an analysis, and go on without it."""
        try:
            yield
        except Unsupported as reason:
            self.record(left_out={analysis: str(reason)})
