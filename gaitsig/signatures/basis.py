"""The principal components of the latent state, and how many of them to keep."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

RULE = 0.8


@dataclass(frozen=True, eq=False)
class Basis:
    mean: Tensor  # (latent size,)
    components: Tensor  # (kept components, latent size)
    variances: Tensor  # of every component, kept or not
    input_r2: Tensor  # of the read-out of the first 1, 2, … components, against the next sample

    @property
    def n_components_80(self) -> int | None:
        return _fewest_reaching_rule(self.input_r2)


def fit_basis(mean: Tensor, covariance: Tensor, readout: nn.Linear, n_components: int) -> Basis:
    """PCA from the moments of [latent state, next sample].

    Keeps `n_components`, or more if the 80% rule needs them. Each component's largest loading is
    positive. The R² needs no second pass over the data, since the read-out is linear and the
    components' scores are uncorrelated.

    Notes:
        The R² is taken against the sample that the read-out predicts, not the one just fed in.
        Otherwise a perfect network would fall short on signals that change much in one sample.
    """
    weight, bias = (part.detach().cpu().double() for part in (readout.weight, readout.bias))
    n_channels, hidden = weight.shape
    size = len(mean) - n_channels

    variances, vectors = torch.linalg.eigh(covariance[:size, :size])
    variances, vectors = variances.flip(0).clamp(min=0), vectors.flip(1)
    vectors = vectors * vectors.gather(0, vectors.abs().argmax(dim=0, keepdim=True)).sign()

    effects = weight @ vectors[:hidden]  # (channels, components)
    shared = covariance[size:, :size] @ vectors
    gains = (2 * effects * shared - effects.square() * variances).sum(dim=0)
    offset = (weight @ mean[:hidden] + bias - mean[size:]).square().sum()
    input_r2 = (gains.cumsum(dim=0) - offset) / covariance[size:, size:].trace()

    kept = max(n_components, _fewest_reaching_rule(input_r2) or 0)
    parts = (mean[:size], vectors[:, :kept].T, variances, input_r2)
    return Basis(*(part.float().contiguous() for part in parts))


def _fewest_reaching_rule(input_r2: Tensor) -> int | None:
    reached = torch.nonzero(input_r2 >= RULE)
    return int(reached[0]) + 1 if len(reached) else None
