"""The largest Lyapunov exponent, by three estimators."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gaitsig.core.errors import GaitsigError
from gaitsig.nonlinear._neighbours import neighbours_of
from gaitsig.nonlinear._series import (
    SAME_STATE,
    Measure,
    mean_period,
    require_counts,
    require_length,
    require_positive,
    standardised,
)
from gaitsig.nonlinear.state_space import (
    SHORTEST,
    default_delay,
    embed,
    false_neighbours,
)

_NAME = "A Lyapunov exponent"
FEWEST_PERIODS = 8
_HORIZON_PERIODS = 10
_CURVE_STEPS = 200
_FITTED_RISE = (0.3, 0.7)


@dataclass(frozen=True, eq=False)
class Lyapunov(Measure):
    """An exponent in bits or nats, per second or per sample, with the embedding that it used."""

    delay: int
    dimension: int

    @property
    def nats(self) -> float:
        """The exponent in natural logarithms, whichever estimator gave it."""
        return self.value * float(np.log(2)) if self.unit.startswith("bits") else self.value


@dataclass(frozen=True, eq=False)
class Divergence(Lyapunov):
    """The slope, over `fit_range`, of the `curve` of mean log distance (in SDs) at each `time`."""

    fit_range: tuple[float, float]
    time: np.ndarray = field(repr=False)
    curve: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class _StateSpace:
    x: np.ndarray
    states: np.ndarray
    delay: int
    dimension: int
    exclude: int
    period: int


def lyapunov_wolf(
    series: ArrayLike,
    *,
    rate_hz: float | None = None,
    delay: int | None = None,
    dimension: int | None = None,
    exclude: int | None = None,
    evolve: int | None = None,
) -> Lyapunov:
    """Wolf et al.'s (1985) exponent, in bits per second, or per sample without `rate_hz`.

    One neighbour is followed until it is over a tenth of the series' range away. The state most in
    line with it, within 30°, replaces it: from within half that distance if there is one, so that
    it has room to grow, else from within all of it. Failing both, the nearest state does.

    Args:
        series: The values: at least eight mean periods, unless `exclude` is given.
        rate_hz: Samples per second.
        delay: In samples; by default from mutual information, or 1 for a map.
        dimension: By default from false neighbours, and at least 2.
        exclude: Points within this many samples are not neighbours; by default a mean period.
        evolve: Samples between checks of the distance; by default a quarter of the delay.

    Notes:
        Wolf's fixed-time program seeks a replacement after every step; here a neighbour is kept
        while it is near. Taking the nearest state within 30°, not the one most in line, would
        overestimate the Lorenz system's exponent by about a third.
    """
    from gaitsig.nonlinear._wolf import growth_rate

    require_positive(rate_hz=rate_hz)
    require_counts(evolve=evolve)
    space = _state_space(series, delay, dimension, exclude)
    evolve = int(evolve or max(space.delay // 4, 1))
    _require_room(space, evolve)
    nats = growth_rate(
        space.states, evolve=evolve, exclude=space.exclude, limit=np.ptp(space.x) / 10
    )
    bits = float(nats / np.log(2) * (rate_hz or 1))
    return Lyapunov(bits, "bits/s" if rate_hz else "bits/sample", space.delay, space.dimension)


def lyapunov_rosenstein(
    series: ArrayLike,
    *,
    rate_hz: float | None = None,
    delay: int | None = None,
    dimension: int | None = None,
    exclude: int | None = None,
    fit_range: tuple[float, float] | None = None,
) -> Divergence:
    """Rosenstein et al.'s (1993) exponent, in nats per second, or per sample without `rate_hz`.

    It is the slope of the mean log distance between each state and its nearest neighbour.

    Args:
        series, rate_hz, delay, dimension, exclude: As for `lyapunov_wolf`.
        fit_range: The times to fit between, in seconds, or in samples without `rate_hz`. By
            default, from 30% to 70% of the curve's rise over ten mean periods: after neighbours
            have turned to the fastest direction, and before the attractor's size holds them back.

    Notes:
        The paper picks the range by eye. Only pairs that last to the curve's end are used, so that
        every point of it averages the same pairs. A curve has at most 200 even steps.
    """
    return _divergence(_state_space(series, delay, dimension, exclude), 1, rate_hz, fit_range)


def lyapunov_kantz(
    series: ArrayLike,
    *,
    rate_hz: float | None = None,
    delay: int | None = None,
    dimension: int | None = None,
    exclude: int | None = None,
    fit_range: tuple[float, float] | None = None,
    neighbours: int = 5,
) -> Divergence:
    """Kantz's (1994) exponent: as `lyapunov_rosenstein`, but averaging over a neighbourhood.

    Notes:
        A neighbourhood is the nearest `neighbours` states, not those within a radius, which would
        have to be chosen for each series. Distance is measured in the whole state space, not in
        its last coordinate.
    """
    require_counts(neighbours=neighbours)
    space = _state_space(series, delay, dimension, exclude)
    return _divergence(space, neighbours, rate_hz, fit_range)


def _state_space(
    series: ArrayLike, delay: int | None, dimension: int | None, exclude: int | None
) -> _StateSpace:
    require_counts(delay=delay, dimension=dimension)
    require_counts(0, exclude=exclude)
    x = standardised(series, _NAME, shortest=SHORTEST)
    period = mean_period(x)
    if exclude is None:
        require_length(x, FEWEST_PERIODS * period, f"{_NAME}, over {FEWEST_PERIODS} mean periods,")
    delay = delay or default_delay(x)
    exclude = period if exclude is None else int(exclude)
    dimension = dimension or max(2, false_neighbours(x, delay=delay, exclude=exclude).value)
    require_length(x, (dimension - 1) * delay + SHORTEST // 2, f"{_NAME} with this embedding")
    return _StateSpace(x, embed(x, delay, dimension), delay, dimension, exclude, period)


def _require_room(space: _StateSpace, samples: int) -> None:
    """Check that enough states can be followed for so many samples."""
    lost = len(space.x) - len(space.states) + samples
    needed = lost + 2 * space.exclude + SHORTEST // 4
    require_length(space.x, needed, f"{_NAME} with these settings")


def _divergence(
    space: _StateSpace, count: int, rate_hz: float | None, fit_range: tuple[float, float] | None
) -> Divergence:
    require_positive(rate_hz=rate_hz)
    rate = rate_hz or 1
    if fit_range is None:
        horizon = min(_HORIZON_PERIODS * space.period, len(space.states) // 3)
    else:
        first, horizon = _range_in_samples(fit_range, rate)
    lags = np.unique(np.linspace(0, horizon, _CURVE_STEPS + 1).round().astype(np.int64))
    _require_room(space, horizon)
    neighbours = neighbours_of(space.states[:-horizon], count, space.exclude)
    curve = np.array([_mean_log_distance(space.states[lag:], neighbours) for lag in lags])
    if fit_range is None:
        fitted = _middle_of_rise(curve)
    else:
        fitted = slice(min(int(np.searchsorted(lags, first)), len(lags) - 2), None)
    time = lags / rate
    return Divergence(
        value=float(np.polyfit(time[fitted], curve[fitted], 1)[0]),
        unit="nats/s" if rate_hz else "nats/sample",
        delay=space.delay,
        dimension=space.dimension,
        fit_range=(float(time[fitted][0]), float(time[fitted][-1])),
        time=time,
        curve=curve,
    )


def _mean_log_distance(states: np.ndarray, neighbours: np.ndarray) -> float:
    """Over the states, of the mean distance to their neighbours."""
    offsets = states.take(neighbours.T, axis=0) - states[: len(neighbours)]
    distances = np.sqrt(np.einsum("...i,...i", offsets, offsets)).clip(min=SAME_STATE)
    return np.log(distances.mean(axis=0)).mean()


def _range_in_samples(fit_range: tuple[float, float], rate: float) -> tuple[int, int]:
    ends = np.round(np.asarray(fit_range, dtype=float) * rate)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < np.inf:
        raise GaitsigError(
            f"fit_range={fit_range} is not valid. Give a start from 0 up and an end at least one "
            "sample later, in seconds if rate_hz is given and in samples if not."
        )
    return int(ends[0]), int(ends[1])


def _middle_of_rise(curve: np.ndarray) -> slice:
    rise = curve - curve[0]
    if rise.max() < np.log(2):  # neighbours never part, so a range would only pick out a ripple
        return slice(None)
    start, stop = (int(np.argmax(rise >= share * rise.max())) for share in _FITTED_RISE)
    return slice(min(start, stop - 1), stop + 1)
