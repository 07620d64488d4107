"""Is one representation better than another, on the same draws?"""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pandas as pd

from gaitsig.analysis.identification.intervals import paired_intervals
from gaitsig.analysis.identification.scoring import Outcome
from gaitsig.core.errors import Unsupported


def compare(outcomes: list[Outcome], *, seed: int) -> pd.DataFrame:
    """Every pair of representations, at rank 1, for each protocol, gallery size and method."""
    rivals = defaultdict(list)
    for outcome in outcomes:
        rivals[outcome.design.protocol, outcome.design.gallery_size, outcome.method].append(outcome)
    tables = [_compare_rivals(group, seed) for group in rivals.values() if len(group) > 1]
    if not tables:
        raise Unsupported("There is only one representation.")
    return pd.concat(tables, ignore_index=True)


def mann_whitney(first: np.ndarray, second: np.ndarray) -> dict[str, np.ndarray]:
    """Two-sided tests of each row's draws, with r = z / √N and the rank-biserial correlation."""
    from scipy import stats

    n = first.shape[1]
    ranks = stats.rankdata(np.hstack([first, second]), axis=1)
    u = ranks[:, :n].sum(axis=1) - n * (n + 1) / 2
    shift = u - n * n / 2
    # The ranks' own variance carries the correction for ties. It is zero when all are tied.
    spread = np.maximum(np.sqrt(n / 2 * ranks.var(axis=1, ddof=1)), 1e-12)
    return {
        "u": u,
        "p_value": 2 * stats.norm.sf(np.maximum(np.abs(shift) - 0.5, 0) / spread),
        "effect_r": shift / spread / np.sqrt(2 * n),
        "rank_biserial": 2 * shift / n**2,
    }


def _compare_rivals(rivals: list[Outcome], seed: int) -> pd.DataFrame:
    first, second = np.array(list(combinations(range(len(rivals)), 2))).T
    names = np.array([outcome.representation for outcome in rivals])
    hits = np.array([outcome.by_person()[0] for outcome in rivals])
    draws = np.array([outcome.by_draw() for outcome in rivals])
    design, probes, gains = rivals[0].design, rivals[0].by_person()[1], hits[first] - hits[second]
    low, high = paired_intervals(gains, probes, n_trials=len(design.probed), seed=seed)
    tests = mann_whitney(draws[first], draws[second])
    # When a few people all lean one way, every resample does too, though that happens by chance
    # more than one time in twenty.
    can_tell = 2 * 0.5 ** len(probes) <= 0.05
    return pd.DataFrame(
        {
            "representation": names[first],
            "versus": names[second],
            "protocol": design.protocol,
            "gallery_size": design.gallery_size,
            "method": rivals[0].method,
            "difference": gains.sum(axis=1) / probes.sum(),
            "ci_low": low,
            "ci_high": high,
            "verdict": np.select(
                [can_tell & (low > 1e-12), can_tell & (high < -1e-12)],
                ["better", "worse"],
                "unclear",
            ),
            "n_subjects": len(probes),
            **(tests if len(design.splits) > 1 else dict.fromkeys(tests, np.nan)),
        }
    )
