"""The comparator features of every trial of a cohort."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from joblib import Parallel, cpu_count, delayed

from gaitsig.core.cohort import Cohort, Recording
from gaitsig.core.errors import GaitsigError
from gaitsig.core.trial import Trial
from gaitsig.features.catalogue import FEATURE_SETS
from gaitsig.features.measure import measure_gait
from gaitsig.gait.events import EventSource, find_events

_WORTH_WORKERS_S = 15.0  # a worker needs a few seconds to import its libraries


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
    waiting = list(cohort.members)
    seconds: list[float] = []
    while waiting and not _workers_pay(seconds, len(waiting), settings.n_jobs):
        started = time.perf_counter()
        yield trial_features(waiting.pop(0), settings)
        seconds.append(time.perf_counter() - started)
    if waiting:
        n_jobs = min(settings.n_jobs or cpu_count(), len(waiting))
        workers = Parallel(n_jobs, return_as="generator", max_nbytes=None)
        yield from workers(delayed(trial_features)(member, settings) for member in waiting)


def trial_features(member: Trial | Recording, settings: FeatureSettings) -> TrialFeatures:
    trial = member.load() if isinstance(member, Recording) else member
    events = find_events(trial, source=settings.events)
    gait = measure_gait(trial, events)
    wanted = [name for feature_set in settings.sets for name in FEATURE_SETS[feature_set]]
    features = {name: gait.features[name] for name in wanted if name in gait.features}
    left_out = {name: gait.left_out[name] for name in wanted if name in gait.left_out}
    if settings.nonlinear:
        from gaitsig.features.cache import cached_nonlinear_features  # numba is slow to import

        series = gait.stride_series()
        more, missing = cached_nonlinear_features(trial, events, series, settings.cache_dir)
        features, left_out = features | more, left_out | missing
    source = events["source"].iloc[0] if len(events) else "none"
    return TrialFeatures(trial.labels, source, features, left_out, gait.strides)


def _workers_pay(seconds: list[float], n_waiting: int, n_jobs: int | None) -> bool:
    if n_jobs is not None:
        return n_jobs > 1
    # The quicker of the last two, since a first trial also pays for imports and compiling.
    return len(seconds) > 1 and min(seconds[-2:]) * n_waiting > _WORTH_WORKERS_S
