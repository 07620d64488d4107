"""The gait map: each trial as a point in three dimensions that keeps its distances to the rest."""

import warnings
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.linalg import eigh, orthogonal_procrustes
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import pdist, squareform

from gaitsig.analysis.tables import complete_values
from gaitsig.core.errors import GaitsigError, Unsupported

MapKind = Literal["classical", "metric", "nonmetric"]
AXES = ["mds1", "mds2", "mds3"]


@dataclass(frozen=True, repr=False)
class GaitMap:
    """What `gait_map` made.

    Attributes:
        positions: The labels, and each trial's `mds1`, `mds2` and `mds3`.
        fit: `stress`, `stress_nonmetric` and, for a classical map, `variance_share`.
    """

    positions: pd.DataFrame
    fit: dict[str, float]


def gait_map(labels: pd.DataFrame, table: pd.DataFrame, *, kind: MapKind = "classical") -> GaitMap:
    """Place each trial in three dimensions that keep the Euclidean distances between rows.

    Args:
        labels: One row per trial: `subject`, and optionally `trial_id` and `speed`.
        table: One row per trial. Its columns are not rescaled, so they should share a unit.
        kind: "classical", "metric" or "nonmetric".
    """
    if kind not in get_args(MapKind):
        raise GaitsigError(f"kind={kind!r} is not valid. Use one of {get_args(MapKind)}.")
    values = complete_values(labels, table)
    coordinates = make_map(values, kind=kind)
    fit = stress(values, coordinates)
    if kind == "classical":
        fit["variance_share"] = coordinates.var(axis=0).sum() / values.var(axis=0).sum()
    return GaitMap(labels.assign(**dict(zip(AXES, coordinates.T, strict=True))), fit)


def make_map(values: np.ndarray, *, kind: MapKind = "classical") -> np.ndarray:
    """Multidimensional scaling of the Euclidean distances between the rows of `values`.

    Notes:
        Winner et al. (2024) use non-metric scaling. The default here is classical, which has one
        solution and places new trials exactly. The other kinds start from it and are turned back
        onto it, in its units, so that an axis means much the same whatever the kind.
    """
    if len(values) < 2 or not np.ptp(values, axis=0).any():
        raise Unsupported("A map needs at least two trials that differ.")
    centred = values - values.mean(axis=0)
    classical = centred @ _principal_axes(centred, len(AXES))
    if kind == "classical" or len(values) <= len(AXES) + 1:  # four points fit without error
        return classical

    from sklearn.manifold import smacof

    distances = pdist(values)
    points, _ = smacof(
        squareform(distances),
        metric=kind == "metric",
        n_components=len(AXES),
        init=classical,
        n_init=1,
        max_iter=300,
        eps=1e-6,
        normalized_stress=False,
    )
    points = points - points.mean(axis=0)
    if kind == "nonmetric":
        mapped = pdist(points)
        points *= mapped @ distances / (mapped @ mapped)
    return points @ orthogonal_procrustes(points, classical)[0]


def stress(values: np.ndarray, coordinates: np.ndarray) -> dict[str, float]:
    """Kruskal's stress-1 against the distances themselves, and against their order alone."""
    distances, mapped = pdist(values), pdist(coordinates)
    ordered = mapped[np.argsort(distances)]
    misfit = ordered - isotonic_regression(ordered).x
    return {
        "stress": float(np.linalg.norm(mapped - distances) / np.linalg.norm(distances)),
        "stress_nonmetric": float(np.linalg.norm(misfit) / np.linalg.norm(mapped)),
    }


def place(reference: np.ndarray, coordinates: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Where the rows of `new` lie on the map that puts the rows of `reference` at `coordinates`.

    A classical map is a projection, which this recovers and applies. Any other map is the nearest
    projection plus a remainder, taken from the nearest reference trials by inverse squared
    distance. Either way a reference trial lands on its own position.
    """
    centre, origin = reference.mean(axis=0), coordinates.mean(axis=0)
    known, unknown = reference - centre, new - centre
    axes = _principal_axes(known, len(AXES))
    projection = axes @ np.linalg.lstsq(known @ axes, coordinates - origin)[0]
    remainders = coordinates - origin - known @ projection

    placed = origin + unknown @ projection
    neighbours = np.argsort((known**2).sum(axis=1) - 2 * unknown @ known.T, axis=1)[:, :8]
    for row, near in enumerate(neighbours):
        squared = ((reference[near] - new[row]) ** 2).sum(axis=1)
        if squared.min() == 0:
            placed[row] = coordinates[near[squared.argmin()]]
        else:
            placed[row] += np.average(remainders[near], axis=0, weights=squared.min() / squared)
    return placed


def umap_map(values: np.ndarray, *, seed: int) -> np.ndarray:
    """Two UMAP coordinates a row. They show neighbourhoods; their distances mean little."""
    if len(values) < 5:
        raise Unsupported("UMAP needs at least five trials.")
    from umap import UMAP

    neighbours = min(15, len(values) - 1)
    reducer = UMAP(n_neighbors=neighbours, min_dist=0.1, init="pca", random_state=seed, n_jobs=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about settings that users cannot reach
        return reducer.fit_transform(values).astype(float)


def _principal_axes(centred: np.ndarray, count: int) -> np.ndarray:
    """Unit columns, by falling variance; zeros where the data have no more dimensions."""
    wide = centred.shape[1] > len(centred)
    square = centred @ centred.T if wide else centred.T @ centred
    found = min(count, len(square))
    variances, vectors = eigh(square, subset_by_index=(len(square) - found, len(square) - 1))
    vectors = vectors[:, variances > 1e-12 * variances.max()][:, ::-1]
    axes = centred.T @ vectors if wide else vectors
    # The largest weight is positive, so that a sign does not depend on the order of the trials.
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])]
    axes = axes * np.sign(largest) / np.linalg.norm(axes, axis=0)
    return np.pad(axes, [(0, 0), (0, count - axes.shape[1])])
