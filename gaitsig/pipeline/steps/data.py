"""From the `data` settings to a checked cohort, and the record of it in the run folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from omegaconf import DictConfig
from pydantic import PositiveFloat, PositiveInt

from gaitsig.core.cohort import Cohort, matching_labels
from gaitsig.core.errors import GaitsigError
from gaitsig.core.parallel.workers import Budget
from gaitsig.gait.quality.screening import OnError, Screening
from gaitsig.gait.selection import Selection
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.datasets.emory import read_emory
from gaitsig.io.datasets.manifest import read_manifest
from gaitsig.io.datasets.nonan import read_nonan
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.settings import read_settings
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort


@dataclass(frozen=True)
class DataSettings(Selection):
    source: Literal["demo", "files", "nonan", "emory"] = "demo"
    manifest: Path | None = None
    root: Path | None = None
    fit_on: dict[str, Any] | None = None
    unseen_people: float = 0.0
    on_error: OnError = "stop"
    cache_dir: Path | None = None
    n_jobs: PositiveInt | None = None
    memory_mb: PositiveFloat = Budget.memory_mb


def open_cohort(node: DictConfig, channels: Sequence[str] = ()) -> tuple[Cohort, DataSettings]:
    """The cohort, not yet read. `channels` are needed beyond those that the settings name."""
    settings = read_settings(DataSettings, node, "data")
    cohort = _listed(node, settings, channels)
    cohort.budget = Budget(settings.n_jobs, settings.memory_mb)
    return cohort, settings


def _listed(node: DictConfig, settings: DataSettings, channels: Sequence[str]) -> Cohort:
    if settings.source == "demo":
        return simulate_cohort(read_settings(CohortDesign, node.simulation, "data.simulation"))

    named = [settings.channels, settings.phase_channels or [], channels]
    keep = [name for names in named for name in ([names] if isinstance(names, str) else names)]
    nonan = partial(read_nonan, keep=[name for name in keep if name != "auto"])
    readers: dict[str, Any] = {"files": read_manifest, "nonan": nonan, "emory": read_emory}
    path = settings.manifest if settings.source == "files" else settings.root
    if path is None or (settings.source == "files" and path.is_dir()):
        raise GaitsigError(
            "data=files needs data.manifest=FILE, a table with one row per recording. To get one "
            "for a folder, run `gaitsig inspect data=files data.root=FOLDER`."
        )
    options = read_settings(ReadOptions, node, "data")
    return readers[settings.source](path, options=options, cache_dir=settings.cache_dir)


def fitted_trials(labels: pd.DataFrame, settings: DataSettings, seed: int) -> np.ndarray:
    """Which trials the scaler, the network and the basis may see."""
    fitted = matching_labels(labels, settings.fit_on or {}, "data.fit_on")
    people = np.sort(labels["subject"].unique())
    n_unseen = round(settings.unseen_people * len(people))
    if settings.unseen_people and not 0 < n_unseen < len(people):
        raise GaitsigError(
            f"data.unseen_people={settings.unseen_people} sets aside {n_unseen} of {len(people)} "
            "people. Give a share between 0 and 1 that leaves some on each side."
        )
    unseen = np.random.default_rng(seed).choice(people, n_unseen, replace=False)
    fitted &= ~labels["subject"].isin(unseen).to_numpy()
    if not fitted.any():
        raise GaitsigError("data.fit_on and data.unseen_people leave no trial. Loosen one of them.")
    return fitted


def accept(folder: RunFolder, cohort: Cohort, screening: Screening, on_error: OnError) -> None:
    """Record every trial's check, and only then stop if there was bad input."""
    record_screening(folder, cohort, screening)
    screening.enforce(on_error)
    folder.write("trials", screening.labels)


def record_screening(folder: RunFolder, cohort: Cohort, screening: Screening) -> None:
    quality = screening.quality
    folder.write("quality", quality)
    if not (passes := screening.passes).empty:
        folder.write("passes", passes)
    kept = quality[quality["status"] != "excluded"]
    data: dict[str, Any] = {
        "n_trials": len(kept),
        "n_subjects": kept["subject"].nunique(),
        "n_excluded": len(quality) - len(kept),
        **screening.imbalance,
    }
    if sampling := screening.sampling:
        data |= {key: getattr(sampling, key) for key in ("channels", "phase_channels", "rate_hz")}
        data["by_affected_side"] = sampling.by_affected_side
        foot = "affected or left" if sampling.by_affected_side else "left"
        origins = {
            f"{foot} heel strike (from {source})"
            if source
            else f"the peak of {sampling.phase_channels[0]}"
            for sources in kept["events"]
            for source in sources.split("+")
        }
        data["aligned_to"] = " or ".join(sorted(origins))
    folder.record(synthetic=cohort.synthetic, data=data, inputs=screening.checksums)
