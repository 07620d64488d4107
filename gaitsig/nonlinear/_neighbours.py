"""Compiled searches for neighbours in a state space.

Library trees cannot skip a point's neighbours in time, or keep to a direction, so scikit-learn
builds the tree and the search is done here.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from sklearn.neighbors import KDTree

# Standardised states closer than this are repeats of one state, and have no log distance.
SAME_STATE = 1e-9


class Tree(NamedTuple):
    """A k-d tree in which node i has the children 2i + 1 and 2i + 2."""

    points: np.ndarray  # in tree order
    times: np.ndarray  # each point's row in the states
    starts: np.ndarray  # each node's span of points
    stops: np.ndarray
    lows: np.ndarray  # each node's bounding box
    highs: np.ndarray


def build_tree(states: np.ndarray) -> Tree:
    _, times, nodes, (lows, highs) = KDTree(states, leaf_size=16).get_arrays()
    return Tree(
        states[times], times, nodes["idx_start"].copy(), nodes["idx_end"].copy(), lows, highs
    )


def nearest(states: np.ndarray, count: int, exclude: int) -> np.ndarray:
    """The rows of each state's `count` nearest, more than `exclude` rows away; -1 for none."""
    return _nearest(build_tree(states), int(count), int(exclude))


@njit(cache=True, nogil=True)
def _nearest(tree: Tree, count: int, exclude: int) -> np.ndarray:
    found = np.empty((len(tree.times), count), np.int64)
    squares, stack = np.empty(count), np.empty(64, np.int64)
    anywhere = np.zeros(tree.points.shape[1])
    for row in range(len(tree.times)):
        time = tree.times[row]
        _search(tree, tree.points[row], time, exclude, anywhere, found[time], squares, stack)
    return found


@njit(cache=True, nogil=True)
def _search(
    tree: Tree,
    state: np.ndarray,
    time: int,
    exclude: int,
    cone: np.ndarray,
    found: np.ndarray,
    squares: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Fill `found` with the nearest rows, and `squares` with their squared distances.

    `cone` is zero, or a unit axis over the cosine of the widest angle allowed from it.
    """
    points, times, starts, stops, lows, highs = tree
    aimed = False
    for axis in range(len(cone)):
        aimed |= cone[axis] != 0
    for rank in range(len(found)):
        found[rank], squares[rank] = -1, np.inf
    stack[0], depth = 0, 1
    while depth:
        depth -= 1
        node = stack[depth]
        if _square_to_box(state, lows, highs, node) >= squares[-1]:
            continue
        left = 2 * node + 1
        if left < len(starts):
            right_first = _square_to_box(state, lows, highs, left + 1) < _square_to_box(
                state, lows, highs, left
            )
            stack[depth], stack[depth + 1] = left + 1 - right_first, left + right_first
            depth += 2
            continue
        for row in range(starts[node], stops[node]):
            square = 0.0
            for axis in range(len(state)):
                square += (points[row, axis] - state[axis]) ** 2
            if not SAME_STATE**2 < square < squares[-1] or abs(times[row] - time) <= exclude:
                continue
            along = 0.0
            for axis in range(len(state)):
                along += (points[row, axis] - state[axis]) * cone[axis]
            if aimed and along**2 < square:
                continue
            rank = len(found) - 1
            while rank and squares[rank - 1] > square:
                found[rank], squares[rank] = found[rank - 1], squares[rank - 1]
                rank -= 1
            found[rank], squares[rank] = times[row], square


@njit(cache=True, nogil=True)
def _square_to_box(state: np.ndarray, lows: np.ndarray, highs: np.ndarray, node: int) -> float:
    square = 0.0
    for axis in range(len(state)):
        square += max(lows[node, axis] - state[axis], state[axis] - highs[node, axis], 0.0) ** 2
    return square


@njit(cache=True, nogil=True)
def _distance(states: np.ndarray, first: int, second: int) -> float:
    square = 0.0
    for axis in range(states.shape[1]):
        square += (states[first, axis] - states[second, axis]) ** 2
    return max(np.sqrt(square), SAME_STATE)


@njit(cache=True, nogil=True)
def mean_log_distance(states: np.ndarray, neighbours: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """At each lag, the mean over states of the log of the mean distance to their neighbours."""
    curve = np.zeros(len(lags))
    n, count = neighbours.shape
    for time in range(n):
        for step in range(len(lags)):
            total = 0.0
            for rank in range(count):
                total += _distance(states, time + lags[step], neighbours[time, rank] + lags[step])
            curve[step] += np.log(total / count) / n
    return curve


@njit(cache=True, nogil=True)
def follow_neighbour(
    states: np.ndarray, tree: Tree, evolve: int, exclude: int, farthest: float, cosine: float
) -> tuple[float, int]:
    """Wolf's walk along the states: the summed log growth, and the samples that it covers.

    `tree` holds the states that can still be followed for `evolve` samples.
    """
    found, squares, stack = np.empty(1, np.int64), np.empty(1), np.empty(64, np.int64)
    cone, anywhere = np.zeros(states.shape[1]), np.zeros(states.shape[1])
    growth, covered, neighbour, distance = 0.0, 0, -1, np.inf
    for time in range(0, len(tree.times), evolve):
        if distance > farthest or neighbour >= len(tree.times):
            _search(tree, states[time], time, exclude, cone, found, squares, stack)
            if squares[0] > farthest**2:
                _search(tree, states[time], time, exclude, anywhere, found, squares, stack)
            neighbour, distance = found[0], np.sqrt(squares[0])
            if neighbour < 0:
                continue
        neighbour += evolve
        evolved = _distance(states, time + evolve, neighbour)
        growth += np.log(evolved / distance)
        covered += evolve
        distance = evolved
        for axis in range(len(cone)):
            cone[axis] = (states[neighbour, axis] - states[time + evolve, axis]) / distance / cosine
    return growth, covered
