"""A picture of each principal movement, for any marker set and any choice of axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from gaitsig.features.principal_movements import PrincipalMovements
from gaitsig.report.style import GREY, INK, ORANGE, panels, style

_VISIBLE = 0.08  # a movement is magnified until some marker moves by this share of body height
_TRACE_S = 4


@style()
def movements_figure(movements: PrincipalMovements, title: str) -> Figure:
    """Each movement against the mean posture, in two views, above the start of its score."""
    n = len(movements.directions)
    figure, axes = panels(3, n, height_in=6.2, height_ratios=[3, 3, 1], sharey="row")
    sides, fronts, traces = axes.reshape(3, n)
    frame = body_axes(movements)
    centred = (movements.mean_posture_m - movements.mean_posture_m.mean(axis=0)) @ frame.T
    height_m = np.ptp(centred[:, 2])
    sticks = _sticks(movements)
    for k, share in enumerate(movements.table["variance_share"]):
        score = movements.scores_m[:, k]
        shift = np.sqrt(2) * score.std() * movements.directions[k] @ frame.T  # a sine's amplitude
        gain = max(1, round(_VISIBLE * height_m / np.linalg.norm(shift, axis=1).max()))
        for panel, view in ((sides[k], [0, 2]), (fronts[k], [1, 2])):
            _draw(panel, centred[:, view], sticks, GREY)
            _draw(panel, (centred + gain * shift)[:, view], sticks, ORANGE)
        magnified = f"\nmagnified ×{gain}" if gain > 1 else "\ntrue size"
        sides[k].set_title(f"PM{k + 1}: {share:.1%}{magnified}", loc="center")
        shown = movements.time_s < movements.time_s[0] + _TRACE_S
        traces[k].plot(movements.time_s[shown], score[shown] / score.std(), color=INK, lw=0.8)
        traces[k].set_xlabel("Time (s)")
    sides[0].set_ylabel("Sagittal view")
    fronts[0].set_ylabel("Frontal view")
    traces[0].set_ylabel("Score (SD)")
    figure.legend(
        sides[0].lines, ["Mean posture", "Score of +1.4 SD"], loc="outside lower center", ncols=2
    )
    figure.suptitle(title, x=0.01, ha="left")
    return figure


def body_axes(movements: PrincipalMovements) -> np.ndarray:
    """Rows: the line of walking, the line across it, and up, in the file's axes.

    A body is taller than it is wide, its feet move most, and they move along the line of walking.
    """
    posture = movements.mean_posture_m
    moves = movements.directions * movements.scores_m.std(axis=0)[:, None, None]
    up = np.eye(3)[np.ptp(posture, axis=0).argmax()]
    level = moves - (moves @ up)[..., None] * up
    forward = np.linalg.svd(level.reshape(-1, 3), full_matrices=False).Vh[0]
    swing = np.linalg.norm(level, axis=(0, 2))
    if np.cov(posture @ up, swing)[0, 1] > 0:
        up = -up
    return np.array([forward, np.cross(up, forward), up])


def _sticks(movements: PrincipalMovements) -> np.ndarray:
    """Pairs of markers to join: the tree of those that are close and keep their distance."""
    samples = movements.scores_m[:: max(len(movements.scores_m) // 200, 1)]
    postures = movements.mean_posture_m + np.tensordot(samples, movements.directions, 1)
    lengths = np.array([pdist(posture) for posture in postures])
    cost = lengths.mean(axis=0) + 10 * lengths.std(axis=0) + 1e-6  # 0 would mean no edge
    return np.transpose(minimum_spanning_tree(squareform(cost)).nonzero())


def _draw(axes: Axes, points: np.ndarray, sticks: np.ndarray, colour: str) -> None:
    axes.add_collection(LineCollection(list(points[sticks]), colors=colour, lw=0.8, alpha=0.8))
    axes.plot(*points.T, "o", color=colour, markersize=2)
    axes.set(aspect="equal", adjustable="datalim", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
