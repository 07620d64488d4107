"""Batches for `covnet`: two distorted windows each of several invented people."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gaitsig.gait.walk import Walk
from gaitsig.gait.whole_strides import with_past
from gaitsig.models.batches.pairs import STEPS_PER_EPOCH, check_people
from gaitsig.models.batches.sensors import Sensor, tilts
from gaitsig.models.data import GaitDataModule, Loader
from gaitsig.models.innovations import lags

Pairing = Literal["auto", "same_day", "other_day"]

STEPS = 300
WINDOW_S, LONG_WINDOW_S, LONG_BOUT_S = 2.6, 4.0, 10.0
MIXING_SD = 0.065  # of the share that one channel adds to another
ROTATION_SD, GAIN_SD, STRETCH_SD = 0.1, 0.08, 0.08
MOST_STRETCH = 0.25
# With fewer people who came back, pairs across days would teach the network those people's days.
PEOPLE_FOR_OTHER_DAYS = 30


class Windows(NamedTuple):
    samples: Tensor  # (samples, lanes, channels), standardised
    mixing: Tensor  # (lanes, channels, channels): for the channels and their innovations alike
    times: Tensor  # (time, lanes): where to read them, counted from the first with an innovation
    real: Tensor  # (time, lanes): false after the end of a short bout
    people: Tensor  # (lanes,)


class InventedPeople(GaitDataModule):
    """An invented person is a fitted one whose channels are mixed at random.

    It trains on whole bouts. Validation is one fixed batch of other invented people, so it shows
    how training goes, and not how well new people are recognised.
    """

    def __init__(
        self,
        data: GaitDataModule,
        walks: Sequence[Walk],
        rate_hz: float,
        span: int,
        pairs: Pairing,
        sensors: list[Sensor],
    ) -> None:
        series: list[np.ndarray] = []
        days: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for walk in walks:
            for values in with_past(walk, span):
                days[walk.labels["subject"]][str(walk.labels.get("day"))].append(len(series))
                series.append(values)
        check_people(len(days))
        super().__init__(series, data.scaler, **data.settings)
        self._people = [list(days[subject].values()) for subject in sorted(days)]
        returned = sum(len(own) > 1 for own in self._people)
        self.across_days = pairs == "other_day" or (
            pairs == "auto" and returned >= PEOPLE_FOR_OTHER_DAYS
        )
        self._sensors = sensors
        self._lengths = np.array(list(map(len, series)))
        long = np.median(self._lengths) >= LONG_BOUT_S * rate_hz
        self._steps = round((LONG_WINDOW_S if long else WINDOW_S) * rate_hz)
        self._reach = sum(lags(rate_hz)) - 1

    @property
    def steps_per_epoch(self) -> int:
        return STEPS_PER_EPOCH

    @property
    def step_budget(self) -> int:
        return STEPS

    def baseline_errors(self) -> dict[str, float]:
        return {}

    def train_dataloader(self) -> Loader:
        return Loader(lambda: self._batches(STEPS_PER_EPOCH, training=True), STEPS_PER_EPOCH)

    def val_dataloader(self) -> Loader:
        return Loader(lambda: self._batches(1, training=False), 1)

    def _batches(self, count: int, *, training: bool) -> Iterator[Windows]:
        trainer = self.trainer
        assert trainer is not None
        epoch = trainer.current_epoch + 1 if training else 0
        rng = np.random.default_rng([self.seed, epoch, trainer.global_rank])
        n_people = max(2, (self.batch_size or len(self._people)) // trainer.world_size)
        return (self.draw(n_people, rng) for _ in range(count))

    def draw(self, n_people: int, rng: np.random.Generator) -> Windows:
        """Each window gets its own rotation, gains, sensor tilts and pace, as on another day."""
        lanes, n = 2 * n_people, len(self.scaler.sd)
        chosen = np.resize(rng.permutation(len(self._people)), n_people)
        days = [day for person in chosen.tolist() for day in self._two_days(person, rng)]
        size = self._reach + int(self._steps * (1 + MOST_STRETCH)) + 2
        samples, lengths = np.zeros((lanes, size, n), np.float32), np.zeros(lanes)
        for lane, bouts in enumerate(days):
            bout = rng.choice(bouts, p=self._lengths[bouts] / self._lengths[bouts].sum())
            start = rng.integers(max(self._lengths[bout] - size, 0) + 1)
            window = self.series[bout][start : start + size]
            samples[lane], lengths[lane] = window[-1], len(window)
            samples[lane, : len(window)] = window

        mixing = np.eye(n) + rng.normal(0, MIXING_SD, (n_people, n, n)).repeat(2, axis=0)
        turn = rng.normal(0, ROTATION_SD / n**0.5, (lanes, n, n))
        mixing = rng.normal(1, GAIN_SD, (lanes, n, 1)) * (np.eye(n) + turn - turn.mT) @ mixing
        mixing = tilts(self._sensors, self.scaler.sd.numpy(), lanes, rng) @ mixing
        pace = 1 + rng.normal(0, STRETCH_SD, lanes).clip(-MOST_STRETCH, MOST_STRETCH)
        times = np.outer(np.arange(self._steps), pace)
        return Windows(
            self.scaler.standardise(torch.from_numpy(samples)).transpose(0, 1),
            torch.tensor(mixing).float(),
            torch.tensor(times).float(),
            torch.tensor(times <= lengths - self._reach - 1),
            torch.arange(lanes) // 2,
        )

    def _two_days(self, person: int, rng: np.random.Generator) -> list[list[int]]:
        own = self._people[person]
        first, second, *_ = *rng.permutation(len(own)), 0
        return [own[first], own[second if self.across_days else first]]
