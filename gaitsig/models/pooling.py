"""A covariance matrix as a vector in which weak directions count too (Li et al. 2018)."""

from typing import Any

import torch
from torch import Tensor

POWER = 0.25
FLOOR = 1e-3  # of the mean eigenvalue, so that the root does not magnify noise
_DISTINCT = 1e-3  # eigenvalues closer than this share of their size are taken as equal


def pooled(covariances: Tensor) -> Tensor:
    """The upper triangle, row by row, of each matrix's fourth root.

    Small matrices are decomposed on the CPU, as not every device can do it.
    """
    matrices, size = covariances.cpu(), covariances.shape[-1]
    floor = FLOOR * matrices.diagonal(dim1=-2, dim2=-1).mean(dim=-1) + 1e-12
    roots = _MatrixPower.apply(matrices + floor[..., None, None] * torch.eye(size))
    rows, columns = torch.triu_indices(size, size)
    return roots[..., rows, columns].to(covariances.device)


class _MatrixPower(torch.autograd.Function):
    """The gradient of `eigh` is infinite at equal eigenvalues, though that of a power is not."""

    @staticmethod
    def forward(context: Any, matrices: Tensor) -> Tensor:
        # Those of a diverged network become NaN, which its loss then reports.
        finite = matrices.isfinite().all(dim=-1, keepdim=True).all(dim=-2, keepdim=True)
        values, axes = torch.linalg.eigh(matrices.where(finite, 0))
        context.save_for_backward(values, axes)
        return (axes * values[..., None, :] ** POWER @ axes.mT).where(finite, torch.nan)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        """By the formula of Daleckii and Krein: the power's slope between each two eigenvalues."""
        values, axes = context.saved_tensors
        first, second = values[..., :, None], values[..., None, :]
        middle = (first + second) / 2
        slopes = torch.where(
            (first - second).abs() > _DISTINCT * middle,
            (first**POWER - second**POWER) / (first - second),
            POWER * middle ** (POWER - 1),
        )
        return axes @ (slopes * (axes.mT @ (gradient + gradient.mT) @ axes) / 2) @ axes.mT
