"""The main job's signatures, for a notebook."""

import inspect
import tempfile
from functools import partial
from pathlib import Path
from typing import Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from gaitsig.core.cohort import Cohort
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import curve_columns, signature_table, split_signatures
from gaitsig.gait.quality.screening import OnError, screen, screen_for
from gaitsig.gait.selection import Selection
from gaitsig.gait.walk import training_series
from gaitsig.models.covnet import CovNet
from gaitsig.models.data import GaitDataModule
from gaitsig.models.devices.choice import find_device
from gaitsig.models.network import Network
from gaitsig.models.predictor import Predictor
from gaitsig.models.scaler import Scaler
from gaitsig.signatures.interpretation import read_out
from gaitsig.signatures.model import SignatureModel
from gaitsig.signatures.novelty import embed
from gaitsig.signatures.stream import Extraction
from gaitsig.signatures.training import new_network, train

_NETWORK_SETTINGS = ("hidden_size", "dropout", "lr")


class GaitSignatures(BaseEstimator):
    """Gait signatures in scikit-learn's style. `fit` trains as `gaitsig train` does by default.

    Args:
        channels: "auto", a set's name such as "sagittal", or a list of names and globs.
        phase_channels: What the phase is estimated from; by default both hip flexions.
        rate_hz: The working rate; by default the lower of 100 and the slowest trial's.
        model: "lstm", "gru", "contrastive" or "covnet". The last two learn who walked the trials
            given to `fit`, so test them only on other trials.
        hidden_size: By default the model's own, as are `dropout` and `lr`.
        max_steps: By default 400 to 4,000, by the amount of data; 300 for "covnet".
        n_components: At least this many are kept; more if the 80% rule needs them.
        on_error: "stop" lists every bad trial in an error; "skip" goes on without them.
        device: Such as "cpu" or "cuda:1"; by default the best that is found.

    Attributes:
        quality_: One row per trial given to `fit`: its status, reason and strides.
        history_: The training and validation error of each epoch.
        n_components_80_: The components that the 80% rule keeps; None if it is never met.
    """

    def __init__(
        self,
        *,
        channels: str | list[str] = "auto",
        phase_channels: list[str] | None = None,
        rate_hz: float | None = None,
        model: str = "lstm",
        hidden_size: int | None = None,
        dropout: float | None = None,
        lr: float | None = None,
        max_steps: int | None = None,
        n_components: int = 25,
        on_error: OnError = "stop",
        seed: int = 0,
        device: str | None = None,
    ) -> None:
        self.channels = channels
        self.phase_channels = phase_channels
        self.rate_hz = rate_hz
        self.model = model
        own = inspect.signature(CovNet if model == "covnet" else Predictor).parameters
        self.hidden_size = own["hidden_size"].default if hidden_size is None else hidden_size
        self.dropout = own["dropout"].default if dropout is None else dropout
        self.lr = own["lr"].default if lr is None else lr
        self.max_steps = max_steps
        self.n_components = n_components
        self.on_error = on_error
        self.seed = seed
        self.device = device

    def fit(self, cohort: Cohort, y: None = None) -> Self:
        """Fit the scaler, the network and the basis on every usable trial of `cohort`."""
        self.fit_transform(cohort)
        return self

    def fit_transform(self, cohort: Cohort, y: None = None) -> pd.DataFrame:
        """As `fit` and then `transform`, in one pass."""
        extraction = Extraction(n_components=self.n_components)
        screening = screen_for(cohort, Selection(self.channels, self.phase_channels, self.rate_hz))
        screening.enforce(self.on_error)
        walks, sampling = screening.walks, screening.sampling
        assert sampling is not None

        series = training_series(walks)
        settings = {key: getattr(self, key) for key in _NETWORK_SETTINGS}
        build = partial(Network.named(self.model), **settings)
        network, device = new_network(build, sampling, self.seed), find_device(self.device)
        with tempfile.TemporaryDirectory() as checkpoints:
            trained = train(
                network,
                GaitDataModule(series, Scaler.fit(series), seed=self.seed),
                walks,
                extraction,
                Path(checkpoints),
                max_steps=self.max_steps,
                accelerator=device.type,
                devices=[device.index] if device.index else 1,
            )
        assert trained is not None
        self.history_ = trained.fit.history
        used = screening.quality["trial_id"].isin(screening.labels["trial_id"])
        self.quality_ = screening.quality.assign(taught=used & network.learns_identity)
        self.model_, curves = SignatureModel.fit(
            trained.network, trained.scaler, sampling, extraction, walks, [True] * len(walks)
        )
        return signature_table(screening.labels[["trial_id"]], curves).set_index("trial_id")

    def transform(self, cohort: Cohort) -> pd.DataFrame:
        """A row for each usable trial, indexed by `trial_id`: `pc01_p00` … `pc25_p99`.

        Nothing is refitted. Trials that are left out, or unlike the training data, are logged.
        """
        screening = screen(cohort, self._fitted().sampling).enforce(self.on_error)
        curves = embed(self._fitted(), screening)
        return signature_table(screening.labels[["trial_id"]], curves).set_index("trial_id")

    def pooled(self, cohort: Cohort) -> pd.DataFrame:
        """With `model="covnet"`, the vectors to recognise people by, indexed by `trial_id`."""
        model = self._fitted()
        if not isinstance(model.network, CovNet):
            raise GaitsigError('Only model="covnet" has pooled vectors. Use transform.')
        screening = screen(cohort, model.sampling).enforce(self.on_error)
        table = model.network.pool(screening.walks, model.scaler)
        return table.set_index(screening.labels["trial_id"])

    def inverse_transform(self, signatures: pd.DataFrame) -> pd.DataFrame:
        """The channels' curves that the network reads out of signatures, in their own units.

        The difference of two rows shows which joints, and where in the cycle, set them apart.
        """
        model = self._fitted()
        curves = read_out(model, split_signatures(signatures)[1])
        columns = curve_columns(model.sampling.channels)
        return pd.DataFrame(curves.reshape(len(curves), -1), signatures.index, columns)

    @property
    def n_components_80_(self) -> int | None:
        return self._fitted().basis.n_components_80

    def save(self, path: str | Path) -> None:
        """Write the model in the format of a run's `model.pt`."""
        self._fitted().save(Path(path))

    @classmethod
    def load(cls, path: str | Path, *, device: str | None = None) -> Self:
        """Open a saved model, or that of a run folder."""
        file = Path(path) / "model.pt" if Path(path).is_dir() else Path(path)
        saved = SignatureModel.load(file, find_device(device))
        estimator = cls(
            channels=list(saved.sampling.channels),
            phase_channels=list(saved.sampling.phase_channels),
            rate_hz=saved.sampling.rate_hz,
            model=saved.network.architecture,
            n_components=saved.extraction.n_components,
            device=device,
            **{key: saved.network.hparams[key] for key in _NETWORK_SETTINGS},
        )
        estimator.model_ = saved
        return estimator

    def _fitted(self) -> SignatureModel:
        if not hasattr(self, "model_"):
            raise NotFittedError("Call fit, or open a saved model with GaitSignatures.load.")
        return self.model_
