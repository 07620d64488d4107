"""The classical feature sets of a cohort, written into its run folder."""

import logging
from collections import Counter

import pandas as pd
from omegaconf import DictConfig

from gaitsig.core.cohort import Cohort, label_table
from gaitsig.core.errors import Unsupported
from gaitsig.core.progress import track
from gaitsig.features.catalogue import DISTANCE, FEATURE_SETS
from gaitsig.features.cohort import FeatureSettings, TrialFeatures, cohort_features
from gaitsig.features.nonlinear import is_diagnostic
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.settings import read_settings
from gaitsig.pipeline.steps.movements import write_movements

logger = logging.getLogger(__name__)

_CLASSICAL = list(dict.fromkeys(name for names in FEATURE_SETS.values() for name in names))


def write_comparators(cohort: Cohort, folder: RunFolder, config: DictConfig) -> None:
    """Write what the `features` node of the config asks for.

    Raises:
        Unsupported: If the trials allow no feature at all.
    """
    settings = read_settings(FeatureSettings, config, "features")
    if settings.principal_movements:
        with folder.optional("principal_movements"):
            write_movements(cohort, folder, conditions=settings.conditions)
    if not (settings.sets or settings.nonlinear):
        raise Unsupported("features.sets is empty and features.nonlinear is off.")

    results = list(track(cohort_features(cohort, settings), "Measuring features", len(cohort)))
    labels = label_table(result.labels for result in results)
    values = pd.DataFrame([result.features for result in results])
    values = values[
        [*(n for n in _CLASSICAL if n in values), *(n for n in values if n not in _CLASSICAL)]
    ]
    sets = _feature_sets(list(values), settings)
    left_out = _report(results, sets, folder)
    if not sets:
        reason = left_out["reason"].mode()[0]
        raise Unsupported(f"No comparator feature can be computed. {reason}")

    # A covariate may bear a feature's name, and must not be lost to it.
    labels = labels.rename(columns={name: f"{name}_label" for name in labels if name in values})
    folder.write("features", pd.concat([labels, values], axis=1))
    folder.write("strides", _stride_table(results))
    for name, columns in sets.items():
        folder.write_representation(name, pd.concat([labels["trial_id"], values[columns]], axis=1))


def _feature_sets(columns: list[str], settings: FeatureSettings) -> dict[str, list[str]]:
    """The scored columns of each set that has any. Distance tells only how long a trial ran."""
    sets: dict[str, list[str]] = {
        name: [column for column in FEATURE_SETS[name] if column in columns and column != DISTANCE]
        for name in settings.sets
    }
    if settings.nonlinear:
        sets["nonlinear"] = [c for c in columns if c not in _CLASSICAL and not is_diagnostic(c)]
        if sets.get("gaitprint") and sets["nonlinear"]:
            sets["gaitprint+nonlinear"] = sets["gaitprint"] + sets["nonlinear"]
    return {name: names for name, names in sets.items() if names}


def _report(
    results: list[TrialFeatures], sets: dict[str, list[str]], folder: RunFolder
) -> pd.DataFrame:
    """Record what was computed and from which events; write and return what was left out."""
    left_out = pd.DataFrame(
        [(r.labels["trial_id"], *item) for r in results for item in r.left_out.items()],
        columns=["trial_id", "feature", "reason"],
    )
    folder.write("features_left_out", left_out)
    sources = Counter(result.event_source for result in results)
    folder.record(
        features={
            "sets": {name: len(columns) for name, columns in sets.items()},
            "left_out": left_out.groupby("reason", sort=False)["feature"]
            .unique()
            .map(list)
            .to_dict(),
            "event_sources": dict(sources),
        }
    )
    if len(sources) > 1:
        logger.warning(
            "Trials' events come from different sources (%s), whose timing differs a little. "
            "Set features.events to use one for all.",
            ", ".join(f"{source}: {count}" for source, count in sources.items()),
        )
    return left_out


def _stride_table(results: list[TrialFeatures]) -> pd.DataFrame:
    strides = pd.concat(
        {(r.labels["trial_id"], r.event_source): r.strides for r in results},
        names=["trial_id", "events", None],
    )
    return strides.reset_index(["trial_id", "events"]).reset_index(drop=True).round(5)
