"""How alike two runs' signatures are. Their axes differ, but their distances need not."""

from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.metrics import euclidean_distances


def distance_matrix(features: pd.DataFrame) -> pd.DataFrame:
    """Between the rows of a table that is indexed by trial."""
    distances = euclidean_distances(features.to_numpy(dtype=float)).astype(np.float32)
    return pd.DataFrame(distances, features.index, features.index)


def agreement(matrices: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Pearson's r of each two runs' distance matrices, over the trials that they share."""
    rows = []
    for (name, first), (other, second) in combinations(matrices.items(), 2):
        shared = first.index.intersection(second.index)
        if len(shared) >= 3:
            upper = np.triu_indices(len(shared), 1)
            distances = [matrix.loc[shared, shared].to_numpy()[upper] for matrix in (first, second)]
            rows.append((name, other, np.corrcoef(distances)[0, 1], len(shared)))
    return pd.DataFrame(rows, columns=["run", "other_run", "correlation", "n_trials"])
