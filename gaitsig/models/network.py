"""What every model shares: a name, latent states, logged losses and a learning-rate schedule."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from gaitsig import models
from gaitsig.core.errors import GaitsigError
from gaitsig.gait.walk import Walk
from gaitsig.models.data import GaitDataModule
from gaitsig.models.scaler import Scaler

State = tuple[Tensor, ...]  # each with a row per lane

WARM_UP_SHARE = 0.02


class Network(LightningModule):
    """It is driven by standardised channels (time, lanes, channels), a chunk at a time."""

    architecture: ClassVar[str]
    learns_identity: ClassVar[bool] = False  # whether training is told who walked each trial
    predicts: ClassVar[bool] = True  # whether it is trained to predict the next sample
    _known: ClassVar[dict[str, type["Network"]]] = {}

    hidden_size: int
    latent_size: int
    channels: tuple[str, ...] = ()  # their names, for training

    def __init_subclass__(cls) -> None:
        if "architecture" in vars(cls):
            Network._known.setdefault(cls.architecture, cls)

    @classmethod
    def named(cls, architecture: str) -> type["Network"]:
        """Look a model up among those defined, so that a saved file can name no other code."""
        for module in pkgutil.iter_modules(models.__path__):
            import_module(f"{models.__name__}.{module.name}")
        if architecture not in cls._known:
            raise GaitsigError(f"There is no model {architecture!r}: use {', '.join(cls._known)}.")
        return cls._known[architecture]

    def __init__(self) -> None:
        super().__init__()
        self.seed = torch.initial_seed()
        self._losses: dict[str, list[Tensor]] = {"train": [], "val": []}

    def zero_state(self, lanes: int) -> State:
        raise NotImplementedError

    def latents(
        self, inputs: Tensor, state: State, dtype: torch.dtype = torch.float32
    ) -> tuple[Tensor, State]:
        """The latent states (time, lanes, latent_size), which may be in `dtype`, and the state."""
        raise NotImplementedError

    def next_sample(self, outputs: Tensor, inputs: Tensor, state: State) -> Tensor:
        """The predictions, from the `outputs` that `inputs` gave after `state`."""
        raise NotImplementedError

    def adapt(self, data: GaitDataModule, walks: Sequence[Walk]) -> GaitDataModule:
        """Before training, fit what needs no gradient, and choose how to serve these walks."""
        return data

    def finish(self, walks: Sequence[Walk], scaler: Scaler) -> None:
        """After training, fit what depends on the weights."""

    def on_train_epoch_start(self) -> None:
        # Dropout depends on the epoch alone, so that a resumed run repeats an unbroken one.
        entropy = np.random.SeedSequence([self.seed, self.current_epoch, self.global_rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))

    def on_validation_epoch_end(self) -> None:
        """`_losses` holds this process's shares."""
        losses = {"val_loss": torch.stack(self._losses["val"]).sum()}
        if self._losses["train"]:
            losses["train_loss"] = torch.stack(self._losses["train"]).mean()
        self.log_dict(losses, sync_dist=True, reduce_fx="sum")
        self._losses = {"train": [], "val": []}

    def on_train_batch_end(self, *_: Any) -> None:
        # Lightning would skip the validation of an epoch that max_steps cuts short.
        if self.global_step == self.trainer.max_steps:
            self.trainer.should_stop = True

    def scheduled(self, optimizer: torch.optim.Optimizer) -> Any:
        """For `configure_optimizers` to return."""
        if self.hparams["schedule"] == "constant":
            return optimizer
        steps = int(self.trainer.estimated_stepping_batches)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: _cycle(step, steps))
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def check_settings(self) -> None:
        for key, value in self.hparams.items():
            number = value if isinstance(value, int | float) else np.nan
            count = isinstance(value, int) and value > 0
            valid, wanted = {
                "hidden_size": (count, "a whole number above 0"),
                "nonlinear_filters": (count, "a whole number above 0"),
                "linear_filters": (count or value == "auto", "auto, or a whole number above 0"),
                "dropout": (0 <= number < 1, "at least 0 and below 1"),
                "readout_penalty": (number >= 0, "0 or more"),
                "lr": (number > 0, "a number above 0"),
                "schedule": (value in ("one_cycle", "constant"), "one_cycle or constant"),
                "pairs": (
                    value in ("auto", "same_day", "other_day"),
                    "auto, same_day or other_day",
                ),
            }.get(key, (True, ""))
            if not valid:
                raise GaitsigError(f"model.{key}={value} is not valid: it must be {wanted}.")


def _cycle(step: int, steps: int) -> float:
    """A short linear rise, then half a cosine. Unlike OneCycleLR, it lets a resumed run go on."""
    return float(
        min((step + 1) / (WARM_UP_SHARE * steps), 1) * np.cos(np.pi / 2 * step / steps) ** 2
    )
