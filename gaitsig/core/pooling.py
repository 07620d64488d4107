"""The labels and the recording of a trial that is made of several passes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from gaitsig.core.errors import GaitsigError, list_some
from gaitsig.core.trial import Trial

# These name something even when they are numbers, so their mean would be meaningless.
_NAMES = ("day", "condition", "group", "visit", "session", "block")
_GAP_S = 5.0  # longer than any stride, so that none seems to reach from one pass to the next


def is_blank(value: Any) -> bool:
    return value is None or (pd.api.types.is_scalar(value) and (pd.isna(value) or value == ""))


def spelling(value: Any) -> str:
    """The same for 2, 2.0 and "2", which a table and a command line type differently."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def pooled_labels(passes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What the passes agree on, and the mean of each measurement that differs between them.

    The trial is named `<subject>_<pool>`, unless several passes share a `trial_id`.
    """
    first = passes[0]
    shared = len(passes) > 1 and all(one["trial_id"] == first["trial_id"] for one in passes)
    name = first["trial_id"] if shared else f"{first['subject']}_{spelling(first['pool'])}"
    labels = {"trial_id": name}
    for label in dict.fromkeys(key for one in passes for key in one if key != "trial_id"):
        values = _known(passes, label)
        if len(distinct := dict.fromkeys(map(spelling, values))) < 2:
            labels[label] = values[0] if values else first.get(label)
        elif _is_measured(label, values):
            labels[label] = round(math.fsum(values) / len(values), 10)
        else:
            raise GaitsigError(
                f"the passes of subject {first['subject']}, pool {spelling(first['pool'])} differ "
                f"in {label} ({list_some(distinct)}), but a pool is one trial. Give each {label} "
                "a pool of its own, or correct or remove that column."
            )
    return labels


def averaged_labels(passes: Sequence[dict[str, Any]]) -> list[str]:
    """Those of which `pooled_labels` takes the mean."""
    names = dict.fromkeys(key for one in passes for key in one if key != "trial_id")
    return [name for name in names if len(set(map(spelling, _known(passes, name)))) > 1]


def _known(passes: Sequence[dict[str, Any]], label: str) -> list[Any]:
    return [one[label] for one in passes if not is_blank(one.get(label))]


def _is_measured(label: str, values: list[Any]) -> bool:
    numbers = all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
    return numbers and label.casefold() not in _NAMES


def joined(passes: Sequence[Trial], trial_id: str, source: str) -> Trial:
    """One recording, with a gap after each pass but the last."""
    rate_hz = passes[0].rate_hz
    normalised = any(one.cycles for one in passes)
    if normalised or not all(math.isclose(one.rate_hz, rate_hz, rel_tol=1e-4) for one in passes):
        cause = "are time-normalised" if normalised else "have different rates"
        raise GaitsigError(
            f"The passes of {trial_id} {cause}, so they cannot be joined into one recording. "
            "Read each with read_trial. Signatures and features do not join them."
        )
    starts = [0]
    for one in passes:
        starts.append(starts[-1] + round((one.duration_s + _GAP_S) * rate_hz))
    rows = range(starts.pop() - round(_GAP_S * rate_hz))
    placed = list(zip(passes, starts, strict=True))

    def end_to_end(name: str) -> pd.DataFrame:
        tables = [(getattr(one, name), start) for one, start in placed]
        table = pd.concat(t.set_axis(range(start, start + len(t))) for t, start in tables)
        return table.reindex(rows) if table.shape[1] else pd.DataFrame()

    events = [one.events.assign(time_s=one.events["time_s"] + at / rate_hz) for one, at in placed]
    return replace(
        passes[0],
        signals=end_to_end("signals"),
        markers=end_to_end("markers"),
        events=pd.concat(events, ignore_index=True),
        labels=pooled_labels([one.labels for one in passes]) | {"trial_id": trial_id},
        source=source,
        checksum="",
        notes=tuple(dict.fromkeys(note for one in passes for note in one.notes)),
        warnings=tuple(dict.fromkeys(warning for one in passes for warning in one.warnings)),
    )
