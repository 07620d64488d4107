"""Does a feature give the same value on another day?"""

import numpy as np
import pandas as pd
from scipy import special

from gaitsig.analysis.grouping import known_means
from gaitsig.analysis.over_people import FEWEST_PEOPLE
from gaitsig.analysis.trial_index import Tables, TrialIndex, feature_array, named_tables
from gaitsig.core.errors import Unsupported


def day_to_day_reliability(labels: pd.DataFrame, representations: Tables) -> pd.DataFrame:
    """Each feature's ICC(2,1) between people's means on their first and second days.

    A person who lacks a feature on either day is left out of that feature's `n_subjects`. So is
    one whose trials of either day all taught the network who they are: it pulled those together.
    """
    trial_index = TrialIndex.of(labels)
    person, visit = trial_index.person, trial_index.visit
    if trial_index.n_people(np.flatnonzero(visit == 1)) < FEWEST_PEOPLE:
        raise Unsupported(f"Fewer than {FEWEST_PEOPLE} people have trials on a second day.")
    tables = []
    for name, table in named_tables(labels, representations).items():
        values, usable = feature_array(name, table, len(labels)), ~trial_index.known_to(name).taught
        days = [known_means(values, person, usable & (visit == day)) for day in (0, 1)]
        key = pd.DataFrame({"representation": name, "feature": table.columns})
        tables.append(key.join(icc(np.stack(days, axis=1), heavy_tails=True)))
    return pd.concat(tables, ignore_index=True)


def icc(ratings: np.ndarray, *, heavy_tails: bool = False) -> pd.DataFrame:
    """ICC(2,1) of Shrout and Fleiss (1979) with its 95% interval, one row per feature.

    It measures absolute agreement, so a shift that everyone shares between sessions lowers it. It
    is NaN for a feature that does not vary or that fewer than three people have throughout.

    Args:
        ratings: People, sessions, features.
        heavy_tails: The published interval assumes that everyone is equally variable. This lowers
            the errors' degrees of freedom by their kurtosis, and so widens it where some are not.
    """
    k = ratings.shape[1]
    complete = ~np.isnan(ratings).any(axis=1, keepdims=True)
    counts = complete.sum(axis=(0, 1))
    n = np.where(counts >= FEWEST_PEOPLE, counts, np.nan)
    ratings = np.where(complete, ratings, 0.0)
    grand = ratings.sum(axis=(0, 1)) / (n * k)
    centred = (ratings - grand) * complete
    person, session = centred.mean(axis=1, keepdims=True), centred.sum(axis=0) / n
    between = k * np.sum(person**2, axis=(0, 1)) / (n - 1)
    sessions = n * np.sum(session**2, axis=0) / (k - 1)
    squares = np.sum(((centred - person - session) * complete) ** 2, axis=1)
    error = squares.sum(axis=0) / ((n - 1) * (k - 1))
    varies = np.abs(centred).max(axis=(0, 1)) > 1e-12 * np.abs(grand)

    with np.errstate(divide="ignore", invalid="ignore"):
        noise = k * sessions + (k * n - k - n) * error
        value = n * (between - error) / (n * between + noise)
        # Satterthwaite's degrees of freedom. Perfect agreement makes them 0/0, and any will do.
        a, b = k * value * sessions, (n * (1 + (k - 1) * value) - k * value) * error
        spread = (n - 1) * a**2 + b**2 * (_heaviness(squares, n, k) if heavy_tails else 1)
        freedom = np.nan_to_num((k - 1) * (n - 1) * (a + b) ** 2 / spread, nan=1.0)
        scaled = [between / special.fdtri(n - 1, freedom, tail) for tail in (0.975, 0.025)]
        low, high = (n * (bound - error) / (n * bound + noise) for bound in scaled)
    estimates = np.where(varies, [value, low, high], np.nan)
    return pd.DataFrame(estimates.T, columns=["icc", "ci_low", "ci_high"]).assign(n_subjects=counts)


def _heaviness(squares: np.ndarray, n: np.ndarray, k: int) -> np.ndarray:
    """How many times more people's squared errors vary than normal ones would; at least 1."""
    relative = n * np.sum(squares**2, axis=0) / squares.sum(axis=0) ** 2 - 1
    return np.fmax(relative * ((n - 1) * (k - 1) + 2) / (2 * (n - 2)), 1)
