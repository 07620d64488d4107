"""The table of gait events that travels with a trial."""

from collections.abc import Iterable
from operator import itemgetter

import numpy as np
import pandas as pd

from gaitsig.core.channels import SIDES
from gaitsig.core.stretches import true_runs

HEEL_STRIKE = "heel_strike"
TOE_OFF = "toe_off"

EventTimes = dict[tuple[str, str], np.ndarray]  # seconds, by side and kind

# No stance or swing of walking or running is this short: it is the sensor chattering.
CHATTER_S = 0.08


def event_table(rows: Iterable[tuple[float, str, str]] = (), source: str = "") -> pd.DataFrame:
    """Events in time order, from (seconds after the first sample, "l" or "r", kind) rows."""
    rows = sorted(rows, key=itemgetter(0))
    time_s, side, kind = ([row[field] for row in rows] for field in range(3))
    text = {"side": side, "kind": kind, "source": [source] * len(rows)}
    return pd.DataFrame(
        {"time_s": np.array(time_s, float)} | {key: np.array(v, str) for key, v in text.items()}
    )


def event_times(events: pd.DataFrame, side: str, kind: str = HEEL_STRIKE) -> np.ndarray:
    """When, in seconds, one foot's heel strikes or toe-offs happen."""
    return times_by_kind(events)[side, kind]


def times_by_kind(events: pd.DataFrame) -> EventTimes:
    """All four `event_times` at once, as looking into the table costs more than what follows."""
    time_s, sides, kinds = (events[name].to_numpy() for name in ("time_s", "side", "kind"))
    return {
        (side, kind): time_s[(sides == side) & (kinds == kind)]
        for side in SIDES
        for kind in (HEEL_STRIKE, TOE_OFF)
    }


def contact_events(signals: pd.DataFrame, rate_hz: float) -> pd.DataFrame:
    contacts = {s: signals[f"contact_{s}"].to_numpy() for s in SIDES if f"contact_{s}" in signals}
    return events_from_contacts(contacts, rate_hz)


def events_from_contacts(
    contacts: dict[str, np.ndarray], rate_hz: float, source: str = "contacts"
) -> pd.DataFrame:
    """Debounced edges of each side's contact: 1 in stance, 0 in swing, NaN where unknown."""
    rows = []
    for side, contact in contacts.items():
        known = np.isfinite(contact)
        for start, stop in true_runs(_debounce(contact > 0.5, CHATTER_S * rate_hz)).tolist():
            # An edge against the trial's end or a gap was not observed.
            if start > 0 and known[start - 1]:
                rows.append((start / rate_hz, side, HEEL_STRIKE))
            if stop < len(contact) and known[stop]:
                rows.append((stop / rate_hz, side, TOE_OFF))
    return event_table(rows, source)


def _debounce(stance: np.ndarray, shortest: float) -> np.ndarray:
    """Close brief drop-outs first, so that a bouncing heel strike keeps its first touch."""
    stance = stance.copy()
    for state in (False, True):
        for start, stop in true_runs(stance == state).tolist():
            if stop - start < shortest and start > 0 and stop < len(stance):
                stance[start:stop] = not state
    return stance
