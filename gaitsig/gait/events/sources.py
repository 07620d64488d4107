"""Choosing where a trial's events come from."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

from gaitsig.core.channels import CONTACTS, SIDES
from gaitsig.core.errors import GaitsigError
from gaitsig.core.events import (
    HEEL_STRIKE,
    contact_events,
    event_table,
    events_from_contacts,
    times_by_kind,
)
from gaitsig.core.stretches import true_runs
from gaitsig.core.trial import Trial
from gaitsig.gait.events.kinematic import events_from_angles, events_from_markers
from gaitsig.gait.events.strides import whole_strides

EventSource = Literal["auto", "contacts", "force", "file", "markers", "angles"]

_CONTACT_N = 20.0
LOADED_N = 100.0  # a contact that never bears this much is noise or a brush of the plate
_TYPICAL_WEIGHT_N = 700.0  # for forces given in body weights
_ENOUGH = 0.9  # of the trial, or else of what the fullest source covers


def find_events(trial: Trial, *, source: EventSource = "auto") -> pd.DataFrame:
    """A trial's heel strikes and toe-offs; an empty table if the source gives none.

    `auto` tries contacts, force, the file's own events, markers and angles, in that order, and
    takes the first whose whole strides cover 90% of the trial, or of what any source covers.
    The table's `source` column says which it was.
    """
    if source != "auto":
        if source not in _FINDERS:
            raise GaitsigError(
                f"There is no event source {source!r}. Choose auto, {', '.join(_FINDERS)}."
            )
        return _FINDERS[source](trial)
    tried = []
    for finder in _FINDERS.values():
        events = finder(trial)
        if len(events):
            tried.append((_covered_s(events), events))
            if tried[-1][0] >= _ENOUGH * trial.duration_s:
                break
    fullest = max((covered for covered, _ in tried), default=0.0)
    return next((table for covered, table in tried if covered >= _ENOUGH * fullest), event_table())


def vertical_force_n(signals: pd.DataFrame, side: str) -> np.ndarray | None:
    """The load on one foot in newtons, roughly if it is known only in body weights."""
    for stem, newtons in [("force", 1.0), ("grf", _TYPICAL_WEIGHT_N)]:
        if (name := f"{stem}_vertical_{side}") in signals:
            return newtons * signals[name].to_numpy(float)
    return None


def _covered_s(events: pd.DataFrame) -> float:
    """The time spent in whole strides, averaged over both feet."""
    times = times_by_kind(events)
    strides = (np.diff(times[side, HEEL_STRIKE])[whole_strides(times, side)] for side in SIDES)
    return sum(map(np.sum, strides)) / len(SIDES)


def _from_contacts(trial: Trial) -> pd.DataFrame:
    if any(name in trial.signals for name in CONTACTS):
        return contact_events(trial.signals, trial.rate_hz)
    return trial.events[trial.events["source"] == "contacts"].reset_index(drop=True)


def _from_force(trial: Trial) -> pd.DataFrame:
    forces = {side: vertical_force_n(trial.signals, side) for side in SIDES}
    contacts = {side: _loaded(force) for side, force in forces.items() if force is not None}
    return events_from_contacts(contacts, trial.rate_hz, "force")


def _loaded(force_n: np.ndarray) -> np.ndarray:
    contact = np.where(np.isfinite(force_n), 0.0, np.nan)
    for start, stop in true_runs(force_n > _CONTACT_N):
        contact[start:stop] = force_n[start:stop].max() > LOADED_N
    return contact


def _from_file(trial: Trial) -> pd.DataFrame:
    events = trial.events[~trial.events["source"].isin(["contacts", "force"])]
    events = events[events["time_s"].between(0, trial.duration_s)]
    return event_table(events[["time_s", "side", "kind"]].drop_duplicates().to_numpy(), "file")


_FINDERS: dict[str, Callable[[Trial], pd.DataFrame]] = {
    "contacts": _from_contacts,
    "force": _from_force,
    "file": _from_file,
    "markers": events_from_markers,
    "angles": events_from_angles,
}
