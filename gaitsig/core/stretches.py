"""Runs of consecutive true values: stances, gaps, bouts of walking."""

import numpy as np


def true_runs(mask: np.ndarray) -> np.ndarray:
    """A row for each run of true values: its first index, and the index after its last."""
    padded = np.concatenate([[False], np.asarray(mask, dtype=bool), [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
