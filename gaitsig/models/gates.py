"""The product that a recurrent layer repeats at every sample, and that extraction waits on."""

from collections.abc import Callable
from contextlib import suppress

import torch
from torch import Tensor


def sigmoid_layer(weights: Tensor, lanes: int) -> Callable[[Tensor], Tensor]:
    """`sigmoid(rows @ weights.T)` for many `rows` of shape (lanes, inputs).

    A CPU's ordinary product lays the weights out afresh in each call; oneDNN can do it once.
    Its operators are not public in torch, so they are tried before they are relied on.
    """

    def plain(rows: Tensor) -> Tensor:
        return torch.mm(rows, weights.T).sigmoid_()

    def packed(rows: Tensor) -> Tensor:
        return torch.ops.mkldnn._linear_pointwise(rows, laid_out, None, "sigmoid", [], "")

    if weights.is_cpu:
        with suppress(AttributeError, RuntimeError):
            laid_out = torch.ops.mkldnn._reorder_linear_weight(weights, lanes)
            packed(weights.new_zeros(lanes, weights.shape[1]))
            return packed
    return plain
