"""Distances from a reference group and changes between visits, each with its strides' noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitsig.analysis.change import (
    Baselines,
    Changes,
    ChangeTest,
    Enrolled,
    Measured,
    from_centroid,
    judge,
    stride_noise,
)
from gaitsig.analysis.change.later_visits import channels_of
from gaitsig.analysis.change.settings import ChangeSettings
from gaitsig.analysis.conditions.reference import gait_profile
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import N_PHASES
from gaitsig.gait.phase.phaser import TURN
from gaitsig.gait.walk import Walk
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.steps.representations import in_order
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.strides import measured_strides, stride_curves

# No network is in these. One that was fitted on the enrolled trials reads them out better than it
# does new ones, so their repeats would understate the noise.
TESTED = ("kinematics", "covariance")


def write_changes(
    folder: RunFolder,
    model: SignatureModel,
    walks: Sequence[Walk],
    curves: np.ndarray,
    enrolled: Enrolled,
    settings: ChangeSettings,
    source: RunFolder | None = None,
) -> None:
    """Write `reference_distances`; for new walks, also how they changed since the run `source`.

    Without `source`, the walks are the enrolled trials themselves. Training on identity made a
    taught trial's strides alike, so they do not show its noise.
    """
    taught = np.zeros(len(walks), dtype=bool) if source else enrolled.taught
    signatures = [
        _measured(walk, own, strides[:0] if biased else strides)
        for walk, own, strides, biased in zip(
            walks, curves, stride_curves(model, walks), taught, strict=True
        )
    ]
    rows = settings.reference_rows(enrolled.labels)
    reference = enrolled.select(rows)
    distances = [
        {key: trial.labels[key] for key in ("trial_id", "subject")}
        | from_centroid(reference, trial, settings.alpha)
        for trial in signatures
    ]
    folder.write("reference_distances", pd.DataFrame(distances))
    folder.record(change={"reference": settings.reference, "alpha": settings.alpha})
    if source is None:
        return

    known, new = _tested_tables(source, folder, enrolled.labels)
    if settings.reference:
        _write_profile(folder, new[0], reference.labels["subject"], known[0][rows], settings)
    found = judge_walks(enrolled.labels, known, walks, new, settings, model.extraction.kappa)
    if len(found.left_out):
        folder.write("changes_left_out", found.left_out)
    if found.trials.empty:
        reason = "No trial could be tested for a change. changes_left_out.csv says why."
        folder.record(left_out={"changes": reason})
        return
    baselines, by_id = Baselines(enrolled), {one.labels["trial_id"]: one for one in signatures}
    moved = [baselines.distance(by_id[name], settings.alpha) for name in found.trials["trial_id"]]
    folder.write("changes", found.trials.join(pd.DataFrame(moved)))
    folder.write("change_visits", found.visits)
    folder.write("change_channels", found.channels)
    folder.write("change_curves", found.curves)


def _tested_tables(
    source: RunFolder, folder: RunFolder, labels: pd.DataFrame
) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """Of the enrolled and of the new trials. An older run has no covariance."""
    known, new = source.representations(), folder.representations()
    if "kinematics" not in new:
        raise GaitsigError(
            f"{source.path} has no representations/kinematics.parquet. Restore it, or train again."
        )
    names = [name for name in TESTED if name in new]
    return (
        [in_order(known[name], labels, source.path, name) for name in names],
        [new[name].drop(columns="trial_id") for name in names],
    )


def _write_profile(
    folder: RunFolder,
    cycles: pd.DataFrame,
    people: pd.Series,
    their_cycles: pd.DataFrame,
    settings: ChangeSettings,
) -> None:
    trials = folder.read("trials")[["trial_id", "subject"]]
    with folder.optional("gait_profile"):
        profile = gait_profile(trials["subject"], cycles, people, their_cycles)
        folder.write("gait_profile", trials.join(profile))
        folder.record(
            reference_group={"labels": settings.reference, "n_subjects": people.nunique()}
        )


def judge_walks(
    labels: pd.DataFrame,
    known: list[pd.DataFrame],
    walks: Sequence[Walk],
    new: list[pd.DataFrame],
    settings: ChangeSettings,
    kappa: float,
) -> Changes:
    """`known` and `new` are the TESTED tables of the enrolled trials and of the walks."""
    cycles, *others = (table.to_numpy(float) for table in known)
    enrolled = Enrolled(
        labels.drop(columns="taught", errors="ignore"),
        cycles.reshape(len(cycles), -1, N_PHASES),
        tuple(others),
    )
    test = ChangeTest(enrolled, settings.alpha, same_day=settings.same_day)
    trials = [
        _measured(walk, cycle.reshape(-1, N_PHASES), measured_strides(walk, kappa), *rest)
        for walk, cycle, *rest in zip(walks, *(t.to_numpy(float) for t in new), strict=True)
    ]
    return judge(trials, test, channels_of(known[0]))


def _measured(walk: Walk, curves: np.ndarray, strides: np.ndarray, *others: np.ndarray) -> Measured:
    turns = [float(bout.phase[-1] - bout.phase[0]) / TURN for bout in walk.bouts]
    noise = stride_noise(strides, successive=max(turns) >= 2)
    return Measured(walk.labels, curves, sum(turns), noise, others)
