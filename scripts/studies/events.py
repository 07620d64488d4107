"""How far the events from markers and angles lie from recorded ones: the table in docs/features.md.

GAITSIG_REFERENCE_DATA=DIR python -m scripts.studies.events
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gaitsig import Trial, read_trial
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_times
from gaitsig.gait.events import EventSource, find_events

EDGE_S = 0.3  # a peak this near a recording's end cannot be seen
# The file, the source of its recorded events, and the sources to try.
RECORDINGS: dict[str, tuple[str, EventSource, list[EventSource]]] = {
    "NONAN, young adult": ("nonan/healthy_young.csv", "contacts", ["angles"]),
    "NONAN, middle-aged adult": ("nonan/healthy_middle.csv", "contacts", ["angles"]),
    "gaitalytics, treadmill": ("formats/c3d/treadmill_events.c3d", "file", ["angles", "markers"]),
    "gaitalytics, overground": ("formats/c3d/test_small.c3d", "file", ["angles", "markers"]),
    "WBDS 01, slow treadmill": ("markers/WBDS01walkT01.c3d", "file", ["markers"]),
    "WBDS 19, slow treadmill": ("markers/WBDS19walkT01.c3d", "file", ["markers"]),
}


def errors_ms(found: pd.DataFrame, recorded: pd.DataFrame, kind: str) -> np.ndarray:
    """From each recorded event to the nearest found, so that a missed event shows as large."""
    errors = []
    for side in "lr":
        times = event_times(found, side, kind)
        errors += [min(times - time, key=abs) for time in event_times(recorded, side, kind)]
    return 1000 * np.array(errors)


def main() -> None:
    if not (reference := os.environ.get("GAITSIG_REFERENCE_DATA")):
        sys.exit("Set GAITSIG_REFERENCE_DATA to the folder that holds nonan/, formats/, markers/.")
    print("| recording | source | strikes | heel strike | toe-off |\n|---|---|--:|---|---|")
    for name, (file, truth, sources) in RECORDINGS.items():
        trial = read_trial(Path(reference) / file)
        recorded = find_events(trial, source=truth)
        recorded = recorded[recorded["time_s"].between(EDGE_S, trial.duration_s - EDGE_S)]
        joints = Trial(trial.signals.filter(regex="(hip|knee)_flexion"), trial.rate_hz)
        for source in sources:
            found = find_events(joints if source == "angles" else trial, source=source)
            errors = [errors_ms(found, recorded, kind) for kind in (HEEL_STRIKE, TOE_OFF)]
            cells = (f"{round(e.mean())} ± {e.std():.0f} ({abs(e).max():.0f})" for e in errors)
            print(f"| {name} | `{source}` | {len(errors[0])} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
