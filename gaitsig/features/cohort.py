"""The comparator features of every trial of a cohort."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gaitsig.core.cohort import Cohort, Member, Pool, load, passes_of
from gaitsig.core.errors import GaitsigError
from gaitsig.core.parallel.workers import in_parallel
from gaitsig.core.pooling import pooled_labels
from gaitsig.core.trial import Trial
from gaitsig.features.catalogue import FEATURE_SETS
from gaitsig.features.cycles import cycle_passes
from gaitsig.features.measure import measure_passes
from gaitsig.features.nonlinear import nonlinear_features
from gaitsig.gait.events import EventSource, find_events
from gaitsig.io.cache import Derived, largest_file_bytes

_CODE = ("features/*.py", "nonlinear/*.py", "gait/**/*.py")


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """What to compute, and how. configs/features/default.yaml explains each key."""

    sets: tuple[Literal["gaitprint", "discrete"], ...] = ("gaitprint", "discrete")
    nonlinear: bool = False
    principal_movements: bool = False
    conditions: tuple[str | int | float, ...] | None = None
    events: EventSource = "auto"
    n_jobs: int | None = None
    cache_dir: Path | None = None

    def __post_init__(self) -> None:
        if self.n_jobs is not None and self.n_jobs < 1:
            raise GaitsigError(
                f"features.n_jobs={self.n_jobs} is not valid. Use 1 or more, or null."
            )
        if (
            self.conditions is not None
            and not len(set(self.conditions)) == len(self.conditions) == 2
        ):
            raise GaitsigError(
                f"features.conditions={list(self.conditions)} is not valid. "
                "Name two different conditions, as in features.conditions=[barefoot,shod]."
            )


@dataclass(frozen=True, eq=False)
class TrialFeatures:
    """One trial's features, the reason for each one left out, and its strides."""

    labels: dict[str, Any]
    event_source: str
    features: dict[str, float]
    left_out: dict[str, str]
    strides: pd.DataFrame


def cohort_features(cohort: Cohort, settings: FeatureSettings) -> Iterator[TrialFeatures]:
    """In the cohort's order. Each process holds one trial at a time."""
    budget = replace(cohort.budget, n_jobs=settings.n_jobs or cohort.budget.n_jobs)
    largest = largest_file_bytes(one for member in cohort.members for one in passes_of(member))
    calls = [partial(trial_features, member, settings) for member in cohort.members]
    return in_parallel(calls, budget.processes(largest))


def trial_features(member: Member, settings: FeatureSettings) -> TrialFeatures:
    folder = settings.cache_dir and settings.cache_dir / "features"
    asked = member.labels["trial_id"], settings.sets, settings.nonlinear, settings.events
    measure = partial(_measured, member, settings)
    return Derived(folder, asked, _CODE).get(passes_of(member), measure)


def _with_events(trial: Trial, source: EventSource) -> Iterable[tuple[Trial, pd.DataFrame]]:
    if trial.cycles:
        return cycle_passes(trial, source)
    return [(trial, find_events(trial, source=source))]


def _measured(member: Member, settings: FeatureSettings) -> TrialFeatures:
    trials = [load(one) for one in passes_of(member)]
    passes = [one for trial in trials for one in _with_events(trial, settings.events)]
    gait = measure_passes(passes)
    wanted = [name for feature_set in settings.sets for name in FEATURE_SETS[feature_set]]
    features = {name: gait.features[name] for name in wanted if name in gait.features}
    left_out = {name: gait.left_out[name] for name in wanted if name in gait.left_out}
    if settings.nonlinear:
        longest = max(passes, key=lambda one: one[0].duration_s)  # these need unbroken walking
        series = (measure_passes([longest]) if len(passes) > 1 else gait).stride_series()
        more, missing = nonlinear_features(*longest, series)
        features, left_out = features | more, left_out | missing
    sources = sorted({events["source"].iloc[0] for _, events in passes if len(events)})
    labels = trials[0].labels
    if isinstance(member, Pool):
        name = {"trial_id": member.labels["trial_id"]}
        labels = pooled_labels([trial.labels for trial in trials]) | name
    return TrialFeatures(labels, "+".join(sources) or "none", features, left_out, gait.strides)
