"""Where in the gait cycle do two groups differ?"""

from itertools import combinations

import numpy as np
import pandas as pd

from gaitsig.analysis.geometry import ROUNDING
from gaitsig.analysis.groups.classification import Grouped
from gaitsig.analysis.groups.discriminant import memberships
from gaitsig.analysis.over_people import varies
from gaitsig.core.errors import Unsupported

MOST_GROUPS, MOST_TESTS = 6, 15  # with more, 999 shuffles cannot resolve the corrected p-values


def compare_curves(
    labels: pd.DataFrame,
    curves: pd.DataFrame,
    *,
    permutations: int = 999,
    seed: int = 0,
    tables: int = 1,
) -> pd.DataFrame:
    """Each pair of groups at each channel and phase; `curves` has columns `<channel>_p00` ….

    Welch's t of people's mean curves is compared with the largest |t|, over all channels and
    phases, of each shuffle of the two groups among their people. Bonferroni's correction covers
    several pairs. So `p_corrected`, `differs` and the band from `ci_low` to `ci_high` hold for
    the whole table at once, or for so many `tables` like it.

    Notes:
        Plain shuffles (Nichols and Holmes 2002) find too much when the smaller group varies more,
        as patients often do. So people's residuals are also shuffled, with random signs and the
        spread of the group that they land in. The stricter of the two results counts.
    """
    cohort = Grouped.of(labels)
    if len(cohort.names) > MOST_GROUPS:
        raise Unsupported(f"It takes up to {MOST_GROUPS} groups; there are {len(cohort.names)}.")
    people = cohort.means("kinematics", curves)
    channels, phases = channels_and_phases(curves.columns)
    pairs = list(combinations(range(len(cohort.names)), 2))
    n_tests = len(pairs) * tables
    allowed = int(0.05 * (permutations + 1) / n_tests)  # shuffles that may be as extreme
    parts = []
    for first, second in pairs:
        both = np.isin(cohort.truth, (first, second))
        values, group = people[both], (cohort.truth[both] == second).astype(int)
        members = memberships(group, permutations, seed)
        mean_a, mean_b = (values[group == one].mean(axis=0) for one in (0, 1))
        (t,), (error,) = _welch(_about_the_mean(values), members[:1])
        largest = _largest_by_chance(values, channels, members, seed)
        as_large = len(largest) - np.searchsorted(largest, np.abs(t) * (1 - ROUNDING))
        margin = largest[-1 - allowed] * error
        table = {
            "group_a": cohort.names[first],
            "group_b": cohort.names[second],
            "channel": channels,
            "phase": phases,
            "mean_a": mean_a,
            "mean_b": mean_b,
            "difference": mean_b - mean_a,
            "ci_low": mean_b - mean_a - margin,
            "ci_high": mean_b - mean_a + margin,
            "t": t,
            "p_corrected": np.minimum(as_large / len(largest) * n_tests, 1),
            "differs": as_large <= allowed,
        }
        parts.append(pd.DataFrame(table))
    return pd.concat(parts, ignore_index=True)


def channels_and_phases(columns: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    channels, _, phases = np.transpose([str(name).rpartition("_p") for name in columns])
    if (odd := ~np.char.isdecimal(phases) | (channels == "")).any():
        raise Unsupported(f"{columns[odd][0]!r} does not name a curve, as knee_flexion_l_p00 does.")
    return channels, phases.astype(int)


def _largest_by_chance(
    values: np.ndarray, channels: np.ndarray, members: np.ndarray, seed: int
) -> np.ndarray:
    """Each shuffle's largest |t|, in rising order; at each rank, the larger of the two kinds."""
    group, sizes = members[0].argmax(axis=0), members[0].sum(axis=1, keepdims=True)
    signs = np.random.default_rng([seed, 1]).choice([-1.0, 1.0], (len(members), len(group)))
    largest = np.zeros((2, len(members)))
    for channel in np.unique(channels):
        own = _about_the_mean(values[:, channels == channel])
        residuals = own - (members[0] @ own / sizes)[group]
        spreads = np.sqrt(members[0] @ np.mean(residuals**2, axis=1, keepdims=True) / (sizes - 1))
        residuals /= np.where(spreads > 0, spreads, 1)[group]
        both = _welch(own, members)[0], _welch(residuals, members, signs, spreads)[0]
        largest = np.maximum(largest, np.abs(both).max(axis=2))
    return np.sort(largest).max(axis=0)


def _about_the_mean(values: np.ndarray) -> np.ndarray:
    """Exactly zero where nobody differs, as for a foot's force in swing."""
    return np.where(varies(values), values - values.mean(axis=0), 0)


def _welch(
    values: np.ndarray,
    members: np.ndarray,
    signs: np.ndarray | float = 1.0,
    spreads: np.ndarray | float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """t and its standard error, for each labelling and column."""
    shares, sizes = members.swapaxes(0, 1), members[0].sum(axis=1)[:, None, None]
    shares, scales = shares / sizes, np.reshape(spreads, (-1, 1, 1))
    means, squares = (shares * signs * scales) @ values, (shares * scales**2) @ values**2
    variance = np.sum((squares - means**2) / (sizes - 1), axis=0)
    error = np.sqrt(np.maximum(variance, ROUNDING * squares.sum(axis=0)))
    return (means[1] - means[0]) / np.where(error > 0, error, np.inf), error
