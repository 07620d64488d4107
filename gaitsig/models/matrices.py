"""Covariance matrices as vectors. It needs no torch, so that the control can share it."""

from collections.abc import Callable, Iterable
from itertools import combinations_with_replacement

import numpy as np


def covariance_over_time(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Of the columns of several (..., samples, columns), each about its own mean."""
    products, count = np.zeros(()), 0
    for part in parts:
        centred = part - part.mean(axis=-2, dtype=float, keepdims=True).astype(part.dtype)
        products, count = products + centred.mT @ centred, count + part.shape[-2]
    return products / count


def matrix_function(
    symmetric: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The same axes, with `function` of the eigenvalues along them."""
    values, axes = np.linalg.eigh(symmetric)
    return axes * function(values.clip(min=0)) @ axes.T


def upper_triangle(symmetric: np.ndarray) -> np.ndarray:
    """Row by row. Values off the diagonal stand for two, so the vector keeps the matrix's norm."""
    rows, columns = np.triu_indices(len(symmetric))
    return symmetric[rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def triangle_columns(size: int, first: int = 1) -> list[str]:
    """Named by row and column, which count from `first`."""
    pairs = combinations_with_replacement(range(first, first + size), 2)
    return [f"cov_{row:02d}_{column:02d}" for row, column in pairs]
