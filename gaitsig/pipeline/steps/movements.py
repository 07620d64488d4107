"""The principal movements of a cohort, into a run's folder."""

import logging
from collections.abc import Sequence

import pandas as pd

from gaitsig.analysis.conditions.paired import paired_comparison
from gaitsig.core.cohort import Cohort, load, passes_of
from gaitsig.core.errors import GaitsigError, Unsupported
from gaitsig.core.progress import track
from gaitsig.core.trial import Trial
from gaitsig.features.principal_movements import PrincipalMovements, principal_movements
from gaitsig.gait.events import find_events
from gaitsig.io.runs.folder import RunFolder
from gaitsig.io.tables.writers import write_parquet
from gaitsig.report.movements import movements_figure
from gaitsig.report.page import save_figure
from gaitsig.report.style import short

log = logging.getLogger(__name__)

_MEASURES = ["variance_share", "kantz_nats_per_s"]


def write_movements(
    cohort: Cohort, folder: RunFolder, *, conditions: Sequence[object] | None
) -> None:
    """Write every trial's movements and scores, the paired comparison and the first trial's figure.

    `conditions` are two values of the `condition` label; None takes the cohort's own two.
    """
    labels = cohort.labels
    pair = _checked_conditions(labels, conditions)
    tables, scores, pictured = [], [], None
    for member in track(cohort.members, "Principal movements"):
        trial_id = member.labels["trial_id"]
        trial = max(map(load, passes_of(member)), key=lambda one: one.duration_s)
        try:
            movements = _movements(trial)
        except Unsupported as reason:
            tables.append(pd.DataFrame({"trial_id": [trial_id], "reason": [str(reason)]}))
            continue
        tables.append(movements.table.assign(trial_id=trial_id))
        scores.append(_score_table(trial_id, movements))
        pictured = pictured or (trial_id, movements)
    if pictured is None:
        reasons = " ".join(dict.fromkeys(table["reason"][0] for table in tables))
        raise Unsupported(f"No trial has markers that give principal movements. {reasons}".strip())

    table = _labelled(labels, tables)
    if n_noted := table.loc[table["reason"] != "", "trial_id"].nunique():
        log.warning(
            "See the reason column of principal_movements.csv for %d of the trials.", n_noted
        )
    folder.write("principal_movements", table)
    write_parquet(folder.path / "principal_movement_scores.parquet", pd.concat(scores))
    trial_id, movements = pictured
    title = f"Principal movements of {'synthetic ' * cohort.synthetic}trial {short(trial_id, 60)}"
    save_figure(movements_figure(movements, title), folder.path, "principal_movements")
    with folder.optional("principal_movements_paired"):
        folder.write("principal_movements_paired", _compare(table, pair))


def _checked_conditions(
    labels: pd.DataFrame, asked: Sequence[object] | None
) -> tuple[str, str] | None:
    known = labels["condition"].dropna().astype(str).unique() if "condition" in labels else []
    if asked is None:
        return (min(known), max(known)) if len(known) == 2 else None
    names = [str(name) for name in asked]
    if len(names) != 2 or len(set(names) & set(known)) != 2:
        raise GaitsigError(
            f"Cannot compare the conditions {', '.join(names)}. Name two different values of the "
            f"manifest's condition column, which has: {', '.join(known) or 'none'}."
        )
    return names[0], names[1]


def _movements(trial: Trial) -> PrincipalMovements:
    return principal_movements(trial, trial.events if trial.markers.empty else find_events(trial))


def _score_table(trial_id: str, movements: PrincipalMovements) -> pd.DataFrame:
    scores = {f"pm{k}_m": score for k, score in enumerate(movements.scores_m.T, start=1)}
    return pd.DataFrame({"trial_id": trial_id, "time_s": movements.time_s, **scores})


def _labelled(labels: pd.DataFrame, tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)[max(tables, key=lambda table: table.shape[1]).columns]
    counts = dict.fromkeys(["movement", "n_cycles", "n_markers"], "Int64")
    return labels.merge(table.astype(counts), on="trial_id", suffixes=("_label", ""))


def _compare(table: pd.DataFrame, pair: tuple[str, str] | None) -> pd.DataFrame:
    if pair is None:
        raise Unsupported(
            "The trials' condition label does not have exactly two values, and no two were named."
        )
    table = table[table["movement"].notna() & table["condition"].astype(str).isin(pair)]
    if table.empty:
        raise Unsupported(f"No trial of {pair[0]} or {pair[1]} gives principal movements.")
    wide = table.pivot(
        index=["trial_id", "subject", "condition"], columns="movement", values=_MEASURES
    )
    wide.columns = [f"pm{movement}_{measure}" for measure, movement in wide.columns]
    paired = paired_comparison(wide.reset_index(), list(wide.columns), pair)
    # Shares depend on the marker set, so a marker lost in one condition can pass for an effect.
    marker_sets = table[["subject", "n_markers", "markers_left_out"]].drop_duplicates()
    n_uneven = (marker_sets["subject"].value_counts() > 1).sum()
    return paired.assign(n_subjects_markers_differ=n_uneven)
