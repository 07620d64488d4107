"""Learned filters whose outputs are pooled by their covariance, trained to tell people apart."""

import logging
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d

from gaitsig.core.progress import track
from gaitsig.gait.walk import Walk
from gaitsig.gait.whole_strides import with_past
from gaitsig.models.batches.invented import InventedPeople, Pairing, Windows
from gaitsig.models.batches.sensors import find_sensors
from gaitsig.models.data import GaitDataModule
from gaitsig.models.devices.choice import without_tf32
from gaitsig.models.identity import IdentityNetwork, contrastive_loss
from gaitsig.models.matrices import triangle_columns
from gaitsig.models.network import State
from gaitsig.models.pooling import pooled
from gaitsig.models.scaler import Scaler

log = logging.getLogger(__name__)

FILTER_RATE_HZ = 50  # or the nearest that taking every n-th sample gives
TAPS = 21  # 420 ms
HIDDEN_TAPS, OUTPUT_TAPS, OUTPUT_SPACING = 7, 3, 3  # 140 ms, then three of those 60 ms apart
FILTERS_PER_CHANNEL, FILTER_RANGE = 3, (24, 56)
WEIGHT_DECAY = 0.05
SCALING_WALKS = 400  # at most; they give each pooled value's mean and SD


class CovNet(IdentityNetwork):
    """Its latent state is the filters' outputs, and `pool` makes one vector of a walk's.

    Args:
        hidden_size: Units between the two layers of the nonlinear filters.
        dropout: Of the pooled values, in training.
        pairs: Whether a person's two windows come from one day or from two.
    """

    architecture = "covnet"
    predicts = False

    pooled_mean: Tensor
    pooled_sd: Tensor

    def __init__(
        self,
        n_channels: int,
        *,
        rate_hz: float = 100.0,
        linear_filters: int | Literal["auto"] = "auto",
        nonlinear_filters: int = 16,
        hidden_size: int = 48,
        dropout: float = 0.0,
        pairs: Pairing = "auto",
        lr: float = 3e-3,
        schedule: Literal["one_cycle", "constant"] = "one_cycle",
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings()
        if linear_filters == "auto":
            linear_filters = int(np.clip(FILTERS_PER_CHANNEL * n_channels, *FILTER_RANGE))
        self.hidden_size, self.latent_size = hidden_size, linear_filters + nonlinear_filters
        self.spacing = max(1, round(rate_hz / FILTER_RATE_HZ))  # samples between taps
        self.add_linear_predictor(n_channels)
        self.filters = nn.Conv1d(2 * n_channels, linear_filters, TAPS, bias=False)
        self.hidden = nn.Conv1d(2 * n_channels, hidden_size, HIDDEN_TAPS)
        self.normalise = nn.BatchNorm1d(hidden_size)
        self.output = nn.Conv1d(hidden_size, nonlinear_filters, OUTPUT_TAPS, bias=False)
        self.dropout = nn.Dropout(dropout)
        size = self.latent_size * (self.latent_size + 1) // 2
        self.register_buffer("pooled_mean", torch.zeros(size))
        self.register_buffer("pooled_sd", torch.ones(size))

    @property
    def span(self) -> int:
        """The past samples that one output needs."""
        return self.reach + (TAPS - 1) * self.spacing

    def forward(self, signals: Tensor, spacing: int = 1) -> Tensor:
        """The filters' outputs (lanes, filters, time) wherever they have all their taps.

        Args:
            signals: (lanes, signals, time): the channels, then their innovations.
        """
        linear = conv1d(signals, self.filters.weight, dilation=spacing)
        # Taps that add up to zero ignore a signal's level. Pooling removes it from linear filters.
        taps = self.hidden.weight - self.hidden.weight.mean(dim=2, keepdim=True)
        hidden = self.normalise(conv1d(signals, taps, self.hidden.bias, dilation=spacing).relu())
        nonlinear = conv1d(hidden, self.output.weight, dilation=OUTPUT_SPACING * spacing)
        start = (nonlinear.shape[2] - linear.shape[2]) // 2
        return torch.cat([linear, nonlinear[..., start : start + linear.shape[2]]], dim=1)

    def zero_state(self, lanes: int) -> State:
        recent = self.linear.new_zeros(lanes, self.filters.in_channels, self.span - self.reach)
        return recent, self.no_past(lanes)

    def latents(
        self, inputs: Tensor, state: State, dtype: torch.dtype = torch.float32
    ) -> tuple[Tensor, State]:
        recent, past = state
        signals, past = self._signals(inputs, past)
        signals = torch.cat([recent, signals], dim=2)
        return self(signals, self.spacing).permute(2, 0, 1), (signals[..., len(inputs) :], past)

    def next_sample(self, outputs: Tensor, inputs: Tensor, state: State) -> Tensor:
        """The linear predictor's, whose error still shows a recording unlike the fitted ones."""
        return self.innovate(inputs, state[-1])[1]

    def _signals(self, inputs: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
        innovations, _, past = self.innovate(inputs, past)
        return torch.cat([inputs, innovations], dim=2).permute(1, 2, 0), past

    def _whole_signals(self, inputs: Tensor) -> Tensor:
        """From the first sample that has an innovation."""
        return self._signals(inputs, self.no_past(inputs.shape[1]))[0][..., self.reach :]

    def pool(self, walks: Sequence[Walk], scaler: Scaler) -> pd.DataFrame:
        """A row for each walk, as z-scores by the fitted walks."""
        values = (self._pooled(walks, scaler) - self.pooled_mean.cpu()) / self.pooled_sd.cpu()
        return pd.DataFrame(values.numpy(), columns=triangle_columns(self.latent_size))

    @torch.no_grad()
    def _pooled(self, walks: Sequence[Walk], scaler: Scaler) -> Tensor:
        def covariance(walk: Walk) -> Tensor:
            # All in torch: taking turns with NumPy, each library's threads would hold up the other.
            parts = []
            for values in with_past(walk, self.span):
                inputs = scaler.standardise(torch.from_numpy(values))[:, None].to(self.device)
                outputs = self(self._whole_signals(inputs), self.spacing)[0]
                parts.append(outputs - outputs.mean(dim=1, keepdim=True))
            centred = torch.cat(parts, dim=1)
            return (centred @ centred.T / centred.shape[1]).cpu().double()

        with without_tf32():
            return torch.stack([pooled(covariance(w)) for w in track(walks, "Pooling")]).float()

    def adapt(self, data: GaitDataModule, walks: Sequence[Walk]) -> GaitDataModule:
        rate_hz, pairs = self.hparams["rate_hz"], self.hparams["pairs"]
        if sensors := find_sensors(self.channels):
            tilted = (self.channels[at] for sensor in sensors for axes in sensor for at in axes)
            log.info("Training allows for a tilt of the sensors of %s.", ", ".join(tilted))
        invented = InventedPeople(data, walks, rate_hz, self.span, pairs, sensors)
        mean, sd = data.scaler.mean.numpy(), data.scaler.sd.numpy()
        # From all channels, it would learn a few fitted people's own cycles, and not new people's.
        self.fit_linear_predictor(((v - mean) / sd for v in invented.series), own_past=True)
        return invented

    def finish(self, walks: Sequence[Walk], scaler: Scaler) -> None:
        values = self._pooled(walks[:: -(-len(walks) // SCALING_WALKS)], scaler)
        self.pooled_mean.copy_(values.mean(dim=0))
        self.pooled_sd.copy_(values.std(dim=0, correction=0).clamp(min=1e-6))

    def loss(self, batch: Windows) -> Tensor:
        """On the pooled values themselves, so that their plain distances learn too."""
        signals = self._whole_signals(batch.samples)
        times = batch.times[:: self.spacing].T[:, None].expand(-1, signals.shape[1], -1)
        before, after = (signals.gather(2, times.long() + offset) for offset in (0, 1))
        signals = torch.lerp(before, after, times.frac()).unflatten(1, (2, -1))
        outputs = self((batch.mixing[:, None] @ signals).flatten(1, 2)).float()
        with torch.autocast(outputs.device.type, enabled=False):
            real = batch.real[:: self.spacing].T[:, None, TAPS - 1 :]
            shares = real / real.sum(dim=2, keepdim=True).clamp(min=1)
            outputs = outputs - (outputs * shares).sum(dim=2, keepdim=True)
            values = pooled((outputs * shares) @ outputs.mT)
            values = (values - values.mean(dim=0)) / (values.var(dim=0) + 1e-10).sqrt()
            return contrastive_loss(self.dropout(values), batch.people)

    def training_step(self, batch: Windows, index: int) -> Tensor:
        loss = self.loss(batch)
        self._losses["train"].append(loss.detach() / self.trainer.world_size)
        return loss

    def validation_step(self, batch: Windows, index: int) -> None:
        self._losses["val"].append(self.loss(batch) / self.trainer.world_size)

    def configure_optimizers(self) -> Any:
        lr = self.hparams["lr"]
        return self.scheduled(torch.optim.AdamW(self.parameters(), lr, weight_decay=WEIGHT_DECAY))
