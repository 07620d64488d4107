"""Covariance matrices as vectors. It needs no torch, so that the control can share it."""

from collections.abc import Callable, Iterable

import numpy as np


def covariance_over_time(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Of the columns of several (samples, columns), each about its own mean."""
    products, count = np.zeros(()), 0
    for part in parts:
        centred = part - part.mean(axis=0, dtype=float).astype(part.dtype)
        products, count = products + centred.T @ centred, count + len(part)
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


def triangle_columns(size: int) -> list[str]:
    return [f"cov_{i + 1:02d}_{j + 1:02d}" for i in range(size) for j in range(i, size)]
