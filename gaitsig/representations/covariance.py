"""How the channels vary together over short delays. It needs no network, labels or phase."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from gaitsig.core.parallel.threads import in_threads
from gaitsig.gait.walk import Sampling, Walk
from gaitsig.gait.whole_strides import with_past
from gaitsig.io.runs.arrays import load_arrays, save_arrays
from gaitsig.models.matrices import (
    covariance_over_time,
    matrix_function,
    triangle_columns,
    upper_triangle,
)
from gaitsig.models.moments import mean_and_sd
from gaitsig.representations.protocol import FitData, Representation

DELAYS_S = (0.0, 0.02, 0.04, 0.06, 0.09, 0.12, 0.16, 0.2)
MANY_CHANNELS, FEW_DELAYS = 8, 4
MOST_CHANNELS = 18  # which give 2,628 values; 60 would give 28,920
REFERENCE_FLOOR = 1e-4  # of the mean eigenvalue
FLOOR = 0.01  # of a whitened covariance, so that its logarithm does not magnify noise


@dataclass(frozen=True, eq=False)
class Covariance(Representation):
    """Each walk's covariance in the tangent space at the cohort's (Barachant et al. 2012)."""

    name = "covariance"
    title = "the covariance"
    description = "the covariance of the channels and their delayed copies"
    learns = "cohort"
    ignores_levels = True
    saved_as = ".npz"

    scaling: np.ndarray  # (channels, signals): z-scores or, of many channels, their components
    delays: np.ndarray  # in samples
    whitening: np.ndarray
    centre: np.ndarray

    @classmethod
    def fit_transform(cls, data: FitData) -> tuple[Self, pd.DataFrame]:
        scaling = _scaling(data.fitted_series)
        delays_s = DELAYS_S[:FEW_DELAYS] if scaling.shape[1] >= MANY_CHANNELS else DELAYS_S
        delays = np.unique(np.round(np.multiply(delays_s, data.sampling.rate_hz)).astype(int))
        covariances, fitted = _covariances(data.walks, scaling, delays), np.array(data.fitted)
        whitening = matrix_function(
            covariances[fitted].mean(axis=0), lambda v: (v + REFERENCE_FLOOR * v.mean()) ** -0.5
        )
        uncentred = cls(scaling, delays, whitening, np.zeros(()))
        table = uncentred._table(covariances)
        centre = table.to_numpy()[fitted].mean(axis=0)
        return replace(uncentred, centre=centre), table - centre

    def transform(self, walks: Sequence[Walk]) -> pd.DataFrame:
        return self._table(_covariances(walks, self.scaling, self.delays))

    def _table(self, covariances: np.ndarray) -> pd.DataFrame:
        whitened = (self.whitening @ each @ self.whitening for each in covariances)
        logarithms = (matrix_function(each, lambda v: np.log(v + FLOOR)) for each in whitened)
        values = np.array(list(map(upper_triangle, logarithms))) - self.centre
        return pd.DataFrame(values, columns=triangle_columns(len(self.whitening)))

    def save(self, run: Path) -> None:
        save_arrays(self.file(run, self.saved_as), **vars(self))

    @classmethod
    def load(cls, run: Path, sampling: Sampling, device: str) -> Self:
        return cls(
            *load_arrays(cls.file(run, cls.saved_as), *(field.name for field in fields(cls)))
        )


def _scaling(series: Sequence[np.ndarray]) -> np.ndarray:
    scaling = np.diag(1 / mean_and_sd(series)[1])
    if len(scaling) <= MOST_CHANNELS:
        return scaling
    axes = np.linalg.eigh(scaling @ covariance_over_time(series) @ scaling)[1]
    axes = axes[:, ::-1][:, :MOST_CHANNELS]
    return scaling @ axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(MOST_CHANNELS)])


def _covariances(walks: Sequence[Walk], scaling: np.ndarray, delays: np.ndarray) -> np.ndarray:
    size = max(bout.values.size for walk in walks for bout in walk.bouts) * len(delays)
    one = partial(_covariance, scaling=scaling, delays=delays)
    return np.array(in_threads(one, walks, n_values=size))


def _covariance(walk: Walk, scaling: np.ndarray, delays: np.ndarray) -> np.ndarray:
    reach = delays[-1]
    bouts = (values @ scaling for values in with_past(walk, reach))
    return covariance_over_time(
        np.hstack([signals[reach - delay : len(signals) - delay] for delay in delays])
        for signals in bouts
    )
