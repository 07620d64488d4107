"""What the networks that learn who is walking share: innovations as inputs, and their loss."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

from gaitsig.models.devices.choice import without_tf32
from gaitsig.models.innovations import LinearPredictor, lags
from gaitsig.models.network import Network

TEMPERATURE = 0.1


class IdentityNetwork(Network):
    """The innovations are computed inside it, so that it takes the channels as any other does."""

    learns_identity = True

    linear: Tensor
    innovation_sd: Tensor

    def add_linear_predictor(self, n_channels: int) -> None:
        history, self.ahead = lags(self.hparams["rate_hz"])
        self.reach = history + self.ahead - 1
        self.register_buffer("linear", torch.zeros(history, n_channels, n_channels))
        self.register_buffer("innovation_sd", torch.ones(n_channels))

    def fit_linear_predictor(
        self, standardised: Iterable[np.ndarray], *, own_past: bool = False
    ) -> None:
        history, n_channels, _ = self.linear.shape
        fitted = LinearPredictor.fit(
            standardised, n_channels, history, self.ahead, own_past=own_past
        )
        self.linear.copy_(torch.from_numpy(fitted.weights))
        self.innovation_sd.copy_(torch.from_numpy(np.sqrt(fitted.errors.clip(min=1e-12))))

    def no_past(self, lanes: int) -> Tensor:
        # The last column of each past sample is 1 once it is a real one.
        return self.linear.new_zeros(lanes, self.reach * (len(self.innovation_sd) + 1))

    def innovate(self, inputs: Tensor, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The standardised innovations, the linear prediction of each next sample, the new past.

        Until there is a whole past, the innovation is zero and the prediction repeats the input.
        """
        steps, lanes, _ = inputs.shape
        marked = torch.cat([inputs, inputs.new_ones(steps, lanes, 1)], dim=2)
        marked = torch.cat([past.view(lanes, self.reach, -1).transpose(0, 1), marked])
        known, samples = marked[: steps + 1, :, -1:] > 0, marked[..., :-1].permute(1, 2, 0)
        # An innovation is a small difference of large numbers, which 16 bits would lose.
        with torch.autocast(inputs.device.type, enabled=False), without_tf32():
            predicted = nn.functional.conv1d(samples, self.linear.permute(2, 1, 0))
        predicted = predicted.permute(2, 0, 1)[: steps + 1]
        innovations = (inputs - predicted[:-1]) * known[:-1] / self.innovation_sd
        past = marked[steps:].transpose(0, 1).reshape(lanes, -1)
        return innovations, torch.where(known[1:], predicted[1:], inputs), past


def contrastive_loss(codes: Tensor, people: Tensor) -> Tensor:
    """The supervised contrastive loss of Khosla et al. (2020), their equation 2."""
    directions = nn.functional.normalize(codes, dim=1)
    itself = torch.eye(len(codes), dtype=torch.bool, device=codes.device)
    logits = directions @ directions.T / TEMPERATURE
    log_shares = logits.masked_fill(itself, -torch.inf).log_softmax(dim=1)
    same = (people[:, None] == people) & ~itself
    return -(log_shares.masked_fill(~same, 0).sum(dim=1) / same.sum(dim=1)).mean()
