"""Each state's nearest others, but for those that are only its neighbours in time."""

import numpy as np
from scipy.spatial import KDTree

from gaitsig.core.errors import Unsupported
from gaitsig.nonlinear._series import SAME_STATE

_CANDIDATES = 2**20  # at a time, so that a series of many repeated states still fits in memory


def neighbours_of(states: np.ndarray, count: int, exclude: int) -> np.ndarray:
    """The rows of each state's `count` nearest, more than `exclude` samples away in time.

    A tree cannot skip any, so it is asked for spare ones, and for more where those were too few.
    """
    tree, found = KDTree(states), np.empty((len(states), count), dtype=int)
    waiting = [(np.arange(len(states)), min(count + 2, len(states)))]
    while waiting:
        times, asked = waiting.pop()
        distances, rows = tree.query(states[times], asked)
        allowed = (np.abs(rows - times[:, None]) > exclude) & (distances > SAME_STATE)
        firsts = np.argsort(~allowed, axis=1, kind="stable")[:, :count]
        lacking = allowed.sum(axis=1) < count
        if lacking.any() and asked == len(states):
            raise Unsupported(
                "The series is constant for so long that some states have no neighbour."
            )
        found[times] = np.take_along_axis(rows, firsts, axis=1)
        times, asked = times[lacking], min(4 * asked, len(states))
        step = max(1, _CANDIDATES // asked)
        waiting += [(times[at : at + step], asked) for at in range(0, len(times), step)]
    return found
