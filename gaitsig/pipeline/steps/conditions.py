"""Whether gait changed between conditions or visits, and how far it is from a reference group."""

from typing import Any

import pandas as pd
from omegaconf import DictConfig, OmegaConf

from gaitsig.analysis.change.settings import ChangeSettings
from gaitsig.analysis.conditions.comparison import FILES, compare_conditions, leading
from gaitsig.analysis.conditions.design import REFERENCE_GROUPS
from gaitsig.analysis.conditions.reference import gait_profile
from gaitsig.analysis.settings import ContrastSettings
from gaitsig.analysis.tables import mean_cycles
from gaitsig.core.cohort import matching_labels
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.settings import read_settings
from gaitsig.report.results import ORIGINAL_CONFIG

OUTPUTS = (*FILES.values(), "gait_profile", "reference_group")


def write_conditions(
    folder: RunFolder,
    labels: pd.DataFrame,
    representations: dict[str, pd.DataFrame],
    settings: ContrastSettings,
    config: DictConfig,
) -> None:
    if reference := _reference(folder, labels, config):
        rows = matching_labels(labels, reference, "change.reference")
        people = labels["subject"][rows]
        folder.record(reference_group={"labels": reference, "n_subjects": people.nunique()})
        with folder.optional("gait_profile"):
            cycles = mean_cycles(representations)
            profile = gait_profile(labels["subject"], cycles, people, cycles[rows])
            folder.write("gait_profile", labels[["trial_id", "subject"]].join(profile))
    with folder.optional("conditions"):
        found = compare_conditions(
            labels,
            representations,
            by=settings.by,
            pairs=settings.named_pairs,
            reference=reference,
            seed=config.seed,
        )
        write_found(folder, found, FILES)
        folder.record(conditions={"by": found.by, "representation": leading(found.summary)})


def write_found(folder: RunFolder, found: Any, files: dict[str, str]) -> None:
    """Each table of a comparison under its name in `files`, or the reason why it has none."""
    for part, name in files.items():
        if (table := getattr(found, part)) is not None and len(table):
            folder.write(name, table)
        elif part in found.left_out:
            folder.record(left_out={name: found.left_out[part]})


def change_settings(config: Any, labels: pd.DataFrame) -> ChangeSettings:
    """The `change` settings, if the command has any, checked against the enrolled trials."""
    if "change" not in config:
        return ChangeSettings()
    settings = read_settings(ChangeSettings, config.change, "change")
    settings.reference_rows(labels)
    return settings


def _reference(
    folder: RunFolder, labels: pd.DataFrame, config: DictConfig
) -> dict[str, Any] | None:
    """As set; else as in the run that is analysed again; else a group that its name marks."""
    earlier = folder.path / ORIGINAL_CONFIG
    for source in [config, *([OmegaConf.load(earlier)] if earlier.is_file() else [])]:
        if given := change_settings(source, labels).reference:
            return given
    groups = labels.reindex(columns=["group"])["group"].dropna().astype(str).unique()
    named = [name for name in sorted(groups) if name.casefold() in REFERENCE_GROUPS]
    return {"group": named} if named and len(groups) > len(named) else None
