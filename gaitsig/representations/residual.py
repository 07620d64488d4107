"""How a walker departs from the cohort's linear dynamics. It needs no labels and no network."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from gaitsig.core.parallel.threads import in_threads
from gaitsig.gait.lead_in import strides_in, with_lead_in
from gaitsig.gait.phase.phaser import phase_average
from gaitsig.gait.walk import Bout, Sampling, Walk, training_series
from gaitsig.io.runs.arrays import load_arrays, save_arrays
from gaitsig.models.innovations import LinearPredictor, lags, window_products
from gaitsig.models.moments import mean_and_sd
from gaitsig.representations.protocol import FitData, Representation, curve_table

log = logging.getLogger(__name__)

LARGEST_SHIFT = 1.0  # SDs between trials; below it, the other channels help more than they harm
_FOLDS, _WALKS_PER_FOLD = 5, 4


@dataclass(frozen=True, eq=False)
class Residual(Representation):
    """The phase average of the innovations, in the channels' own units."""

    name = "residual"
    title = "the residual"
    description = "the error of a linear predictor of the channels, averaged over the gait cycle"
    learns = "cohort"
    ignores_levels = True
    saved_as = ".npz"

    channels: Sequence[str]
    kappa: float
    mean: np.ndarray
    sd: np.ndarray
    predictor: LinearPredictor

    @classmethod
    def fit(cls, data: FitData) -> "Residual":
        """With few people and many channels, the predictor would learn each person's own cycle.

        Their residual would vanish, and a new day's would not. So people are left out in turn, and
        if that moves their residuals far, each channel is predicted from its own past alone.
        """
        mean, sd = mean_and_sd(data.fitted_series)
        history, ahead = lags(data.sampling.rate_hz)
        folds = _folds_of_people(list(compress(data.walks, data.fitted)))
        series = list(map(training_series, folds))
        sizes = np.array([sum(max(len(v) - history - ahead + 1, 0) for v in s) for s in series])
        scaled = [((values - mean) / sd for values in some) for some in series]
        of_fold = partial(window_products, n_channels=len(mean), width=history + ahead)
        products = in_threads(of_fold, scaled, n_values=sizes.max())

        def solved(weights: np.ndarray, *, own_past: bool = False) -> Residual:
            pooled = np.tensordot(weights / max(weights.sum(), 1), products, 1)
            predictor = LinearPredictor.solve(pooled, history, ahead, own_past=own_past)
            return cls(data.sampling.channels, data.kappa, mean, sd, predictor)

        whole = solved(sizes)
        others = [solved(sizes * (np.arange(len(folds)) != fold)) for fold in range(len(folds))]
        if len(folds) > 1 and _shift(whole, others, folds) <= LARGEST_SHIFT:
            return whole
        log.info("The fitted people are few, so the residual predicts each channel from itself.")
        return solved(sizes, own_past=True)

    def transform(self, walks: Sequence[Walk]) -> pd.DataFrame:
        size = max((bout.values.size for walk in walks for bout in walk.bouts), default=0)
        return curve_table(in_threads(self._cycle, walks, n_values=size), self.channels)

    def _cycle(self, walk: Walk) -> np.ndarray:
        # A made-up past gives less exact innovations, so it only fills a gap in the cycle.
        reach = self.predictor.reach
        whole = sum(strides_in(bout) * (1 - reach / len(bout.values)) >= 1 for bout in walk.bouts)
        parts = [self._innovations(bout, extend=not whole) for bout in walk.bouts]
        values, phase = (np.concatenate(column) for column in zip(*parts, strict=True))
        return phase_average(values, phase, self.kappa)

    def _innovations(self, bout: Bout, *, extend: bool) -> tuple[np.ndarray, np.ndarray]:
        reach = self.predictor.reach
        values, phase = with_lead_in(bout, reach) if extend else (bout.values, bout.phase)
        mean, sd = self.mean.astype(np.float32), self.sd.astype(np.float32)
        return self.predictor.innovations((values - mean) / sd) * sd, phase[reach:]

    def save(self, run: Path) -> None:
        scaling = {"kappa": self.kappa, "mean": self.mean, "sd": self.sd}
        save_arrays(self.file(run, self.saved_as), **scaling, **vars(self.predictor))

    @classmethod
    def load(cls, run: Path, sampling: Sampling, device: str) -> Self:
        kappa, mean, sd, weights, ahead, errors = load_arrays(
            cls.file(run, cls.saved_as), "kappa", "mean", "sd", "weights", "ahead", "errors"
        )
        predictor = LinearPredictor(weights, int(ahead), errors)
        return cls(sampling.channels, float(kappa), mean, sd, predictor)


def _folds_of_people(walks: list[Walk]) -> list[list[Walk]]:
    """In an order that does not follow the manifest's."""
    walks = sorted(walks, key=lambda walk: str(walk.labels.get("trial_id")))
    subjects = pd.Series([str(walk.labels.get("subject")) for walk in walks])
    fold = pd.factorize(subjects, sort=True)[0] % _FOLDS
    return [list(compress(walks, fold == index)) for index in np.unique(fold)]


def _shift(whole: Residual, others: list[Residual], folds: list[list[Walk]]) -> float:
    """The RMS change in some walks' residuals when their people are not fitted, in SDs."""
    samples = [fold[:: -(-len(fold) // _WALKS_PER_FOLD)] for fold in folds]
    seen = np.vstack([whole.transform(walks) for walks in samples])
    unseen = np.vstack([other.transform(w) for other, w in zip(others, samples, strict=True)])
    varies = seen.std(axis=0) > 0
    squares = np.mean((seen - unseen)[:, varies] ** 2, axis=0) / seen[:, varies].var(axis=0)
    return float(np.sqrt(squares.mean())) if varies.any() else 0.0
