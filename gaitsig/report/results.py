"""A run folder as the report reads it."""

import re
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import yaml

from gaitsig.io.runs.folder import RunFolder

# Where `gaitsig analyze run=DIR` keeps the settings that made the signatures.
ORIGINAL_CONFIG = "original_config.yaml"
_TEXT_COLUMNS = ("representation", "versus", "condition_a", "condition_b", "covariate", "feature")


class Results:
    """`results["map"]` is a table, read once; `"map" in results` says whether there is one."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self.metrics = folder.metrics
        self.synthetic = bool(self.metrics.get("synthetic"))
        self._tables: dict[str, pd.DataFrame] = {}

    def __contains__(self, name: str) -> bool:
        return self.folder.has(name) and not self[name].empty

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            table = self.folder.read(name)
            if name.startswith(("condition", "correlations")):
                table = with_level_names(table, self.section("conditions").get("by", "condition"))
            text = table.columns.intersection(_TEXT_COLUMNS)
            self._tables[name] = table.astype(dict.fromkeys(text, str))
        return self._tables[name]

    def section(self, name: str) -> dict[str, Any]:
        """A part of `metrics.json`, empty if the run has none."""
        return self.metrics.get(name) or {}

    @cached_property
    def original_config(self) -> dict[str, Any]:
        """The settings of the command that made the signatures or features."""
        file = self.folder.path / ORIGINAL_CONFIG
        return yaml.safe_load(file.read_bytes()) if file.is_file() else self.folder.config

    @cached_property
    def curves(self) -> np.ndarray | None:
        """The signatures (trials, components, phases), in the order of `trials.csv`."""
        if not (self.folder.path / "signatures.parquet").is_file():
            return None
        labels, curves = self.folder.signatures()
        rows = pd.Index(labels["trial_id"].astype(str)).get_indexer(self["trials"]["trial_id"])
        return curves[rows]

    @cached_property
    def people(self) -> tuple[np.ndarray, list[str]]:
        """Each trial's person as a number, and their names."""
        codes, names = pd.factorize(self["trials"]["subject"])
        return codes, list(names)

    @cached_property
    def representations(self) -> list[str]:
        """In one order for the whole page, so that each keeps its colour."""
        tables = [self[name] for name in ("identification", "verification") if name in self]
        names = [name for table in tables for name in table["representation"].unique()]
        return list(dict.fromkeys(names))

    @cached_property
    def speeds(self) -> np.ndarray | None:
        return speeds_of(self["trials"])

    @property
    def by_affected_side(self) -> bool:
        return bool(self.section("data").get("by_affected_side"))

    @property
    def mapped(self) -> str:
        """What one trial is called in the representation that drew the map."""
        name = self.section("analysis").get("representation", "signature")
        return name if name == "signature" else f"{name} vector"

    def setting(self, name: str) -> Any:
        """One of the `analysis` settings, or None."""
        return (self.folder.config.get("analysis") or {}).get(name)


def speeds_of(labels: pd.DataFrame) -> np.ndarray | None:
    """Each trial's speed, NaN where it has none; None unless speeds differ."""
    speed = labels.get("speed")
    if speed is None or not pd.api.types.is_numeric_dtype(speed):
        return None
    values = speed.astype(float).where(np.isfinite)
    return values.to_numpy() if values.nunique() > 1 else None


def level_name(by: str, level: str) -> str:
    """A bare number says nothing in a sentence, so level 2 of `day` is "day 2"."""
    return f"{by} {level}" if re.fullmatch(r"-?[\d.]+", level) else level


def with_level_names(table: pd.DataFrame, by: str) -> pd.DataFrame:
    levels = table.filter(["condition", "condition_a", "condition_b"])
    return table.assign(**levels.map(partial(level_name, by), na_action="ignore"))


def rows_where(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows whose columns have these values."""
    matches = [(table[name] == value).to_numpy() for name, value in values.items()]
    return table[np.all(matches, axis=0)] if matches else table
