"""Learned filters whose outputs are pooled by their covariance, trained to tell people apart."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d

from gaitsig.core.progress import track
from gaitsig.gait.walk import Walk
from gaitsig.gait.whole_strides import with_past
from gaitsig.models.batches.invented import MANY_PEOPLE, InventedPeople, Pairing, Windows
from gaitsig.models.data import GaitDataModule
from gaitsig.models.devices.choice import without_tf32
from gaitsig.models.identity import TEMPERATURE, IdentityNetwork, contrastive_loss
from gaitsig.models.matrices import covariance_over_time, triangle_columns
from gaitsig.models.network import State
from gaitsig.models.pooling import pooled
from gaitsig.models.scaler import Scaler

FILTER_RATE_HZ = 50  # or the nearest that taking every n-th sample gives
TAPS = 21  # 420 ms
HIDDEN_TAPS, OUTPUT_TAPS, OUTPUT_SPACING = 7, 3, 3  # 140 ms, then three of those 60 ms apart
SPARE_FILTERS, MOST_FILTERS = 10, 28  # a bank has a linear one per channel, and these
WEIGHT_DECAY = 0.05
SCALING_WALKS = 400  # at most; they give each pooled value's mean and SD


class CovNet(IdentityNetwork):
    """Its latent state is the filters' outputs, and `pool` makes one vector of a walk's.

    Args:
        banks: Sets of filters. Each is pooled and scored by itself, so that they err differently.
        linear_filters, nonlinear_filters: In each bank.
        hidden_size: Units between the two layers of the nonlinear filters.
        dropout: Of the pooled values, in training.
        pairs: Whether a person's two windows come from one day or from two.
    """

    architecture = "covnet"
    predicts = False

    pooled_mean: Tensor
    pooled_sd: Tensor
    temperature: float

    def __init__(
        self,
        n_channels: int,
        *,
        rate_hz: float = 100.0,
        banks: int = 3,
        linear_filters: int | Literal["auto"] = "auto",
        nonlinear_filters: int = 12,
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
            linear_filters = min(n_channels + SPARE_FILTERS, MOST_FILTERS)
        self.banks, size = banks, linear_filters + nonlinear_filters
        self.hidden_size, self.latent_size = hidden_size, banks * size
        self.columns = [c for bank in range(banks) for c in triangle_columns(size, bank * size + 1)]
        self.spacing = max(1, round(rate_hz / FILTER_RATE_HZ))  # samples between taps
        self.add_linear_predictor(n_channels)
        self.filters = nn.Conv1d(2 * n_channels, banks * linear_filters, TAPS, bias=False)
        self.hidden = nn.Conv1d(2 * n_channels, hidden_size, HIDDEN_TAPS)
        self.normalise = nn.BatchNorm1d(hidden_size)
        self.output = nn.Conv1d(hidden_size, banks * nonlinear_filters, OUTPUT_TAPS, bias=False)
        self.dropout = nn.Dropout(dropout)
        self.register_buffer("pooled_mean", torch.zeros(len(self.columns)))
        self.register_buffer("pooled_sd", torch.ones(len(self.columns)))

    @property
    def span(self) -> int:
        """The past samples that one output needs."""
        return self.reach + (TAPS - 1) * self.spacing

    def forward(self, signals: Tensor, spacing: int = 1) -> Tensor:
        """The filters' outputs (lanes, banks, filters, time) wherever they have all their taps.

        Args:
            signals: (lanes, signals, time): the channels, then their innovations.
        """
        linear = conv1d(signals, self.filters.weight, dilation=spacing)
        # Taps that add up to zero ignore a signal's level. Pooling removes it from linear filters.
        taps = self.hidden.weight - self.hidden.weight.mean(dim=2, keepdim=True)
        hidden = self.normalise(conv1d(signals, taps, self.hidden.bias, dilation=spacing).relu())
        nonlinear = conv1d(hidden, self.output.weight, dilation=OUTPUT_SPACING * spacing)
        start = (nonlinear.shape[2] - linear.shape[2]) // 2
        both = linear, nonlinear[..., start : start + linear.shape[2]]
        return torch.cat([part.unflatten(1, (self.banks, -1)) for part in both], dim=2)

    def zero_state(self, lanes: int) -> State:
        recent = self.linear.new_zeros(lanes, self.filters.in_channels, self.span - self.reach)
        return recent, self.no_past(lanes)

    def latents(
        self, inputs: Tensor, state: State, dtype: torch.dtype = torch.float32
    ) -> tuple[Tensor, State]:
        recent, past = state
        signals, past = self._signals(inputs, past)
        signals = torch.cat([recent, signals], dim=2)
        outputs = self(signals, self.spacing).flatten(1, 2).permute(2, 0, 1)
        return outputs, (signals[..., len(inputs) :], past)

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
        return pd.DataFrame(values.numpy(), columns=self.columns)

    @torch.no_grad()
    def _pooled(self, walks: Sequence[Walk], scaler: Scaler) -> Tensor:
        def outputs(walk: Walk) -> Iterator[np.ndarray]:
            for values in with_past(walk, self.span):
                inputs = scaler.standardise(torch.from_numpy(values))[:, None].to(self.device)
                yield self(self._whole_signals(inputs), self.spacing)[0].mT.cpu().numpy()

        with without_tf32():
            covariances = (covariance_over_time(outputs(w)) for w in track(walks, "Pooling"))
            rows = [pooled(torch.from_numpy(each)).flatten() for each in covariances]
        return torch.stack(rows).float()

    def adapt(self, data: GaitDataModule, walks: Sequence[Walk]) -> GaitDataModule:
        rate_hz, pairs = self.hparams["rate_hz"], self.hparams["pairs"]
        invented = InventedPeople(data, walks, rate_hz, self.span, pairs)
        # A colder loss works on the people who are most alike. Among few, those are one person.
        many = len({walk.labels["subject"] for walk in walks}) >= MANY_PEOPLE
        self.temperature = TEMPERATURE / 2 if many else TEMPERATURE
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
            real = batch.real[:: self.spacing].T[:, None, None, TAPS - 1 :]
            shares = real / real.sum(dim=3, keepdim=True).clamp(min=1)
            outputs = outputs - (outputs * shares).sum(dim=3, keepdim=True)
            values = pooled((outputs * shares) @ outputs.mT)
            values = (values - values.mean(dim=0)) / (values.var(dim=0) + 1e-10).sqrt()
            banks = self.dropout(values).unbind(dim=1)
            losses = [contrastive_loss(bank, batch.people, self.temperature) for bank in banks]
            return torch.stack(losses).mean()

    def training_step(self, batch: Windows, index: int) -> Tensor:
        loss = self.loss(batch)
        self._losses["train"].append(loss.detach() / self.trainer.world_size)
        return loss

    def validation_step(self, batch: Windows, index: int) -> None:
        self._losses["val"].append(self.loss(batch) / self.trainer.world_size)

    def configure_optimizers(self) -> Any:
        lr = self.hparams["lr"]
        return self.scheduled(torch.optim.AdamW(self.parameters(), lr, weight_decay=WEIGHT_DECAY))
