"""The gait map of a run, and how speed moves a signature on it."""

import numpy as np
import pandas as pd

from gaitsig.analysis import maps
from gaitsig.analysis.distances import within_and_between
from gaitsig.analysis.settings import AnalysisSettings, SpeedSettings
from gaitsig.analysis.speed import effect as speed_effect
from gaitsig.analysis.speed import model as speed
from gaitsig.analysis.trial_index import TrialIndex
from gaitsig.core.errors import Unsupported
from gaitsig.io.runs.folder import RunFolder

OUTPUTS = (
    *("map", "umap", "distances", "distance_histogram", "speed", "speed_model", "speed_by_person"),
    *("speed_residuals", "speed_predictions", "speed_held_out", "speed_bootstrap"),
    *("speed_effect", "speed_by_person_mean"),
)


def write_map(
    folder: RunFolder,
    labels: pd.DataFrame,
    values: np.ndarray,
    settings: AnalysisSettings,
    seed: int,
) -> np.ndarray:
    found = maps.gait_map(labels, pd.DataFrame(values), kind=settings.map)
    table = found.positions[["trial_id", *maps.AXES]].copy()
    coordinates = table[maps.AXES].to_numpy()
    if settings.umap:
        with folder.optional("umap"):
            table[["umap1", "umap2"]] = maps.umap_map(values, seed=seed)
    folder.write("map", table)
    folder.record(map={"kind": settings.map, **found.fit})
    with folder.optional("distances"):
        trial_index = TrialIndex.of(labels)
        untaught = ~trial_index.taught
        if not untaught.any():
            raise Unsupported(
                "The network was trained to put each person's trials close together. "
                "Keep some trials from it with data.fit_on or data.unseen_people."
            )
        spaces = {"signature": values[untaught], "map": coordinates[untaught]}
        subjects, days = labels["subject"][untaught], trial_index.visit[untaught]
        distances, histogram = within_and_between(subjects, spaces, days)
        distances["n_taught_left_out"] = np.sum(~untaught)
        folder.write("distances", distances)
        folder.write("distance_histogram", histogram)
    return coordinates


def write_speed(
    folder: RunFolder, trials: pd.DataFrame, values: np.ndarray, settings: SpeedSettings, seed: int
) -> None:
    """`trials` is the table of `with_speed`, and `values` has a row for each of them."""
    with folder.optional("speed_effect"):
        folder.write("speed_effect", speed_effect.slopes_by_level(trials, values))
    with folder.optional("speed_by_person"):
        lines = speed_effect.person_regressions(trials)
        folder.write("speed_by_person", lines)
        with folder.optional("speed_by_person_mean"):
            folder.write("speed_by_person_mean", speed_effect.mean_regression(lines))
    model, residuals = speed.speed_model(trials)
    folder.write("speed_model", model)
    folder.write("speed_residuals", residuals)
    folder.write("speed_predictions", speed.predict_positions(trials, settings.predict_at))
    with folder.optional("speed_held_out"):
        folder.write("speed_held_out", speed.held_out_errors(trials))
    with folder.optional("speed_bootstrap"):
        sizes, repeats = settings.bootstrap_trials, settings.bootstrap_repeats
        refits = speed.bootstrap(trials, sizes=sizes, repeats=repeats, seed=seed)
        folder.write("speed_bootstrap", refits)
