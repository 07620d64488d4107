"""Three nonlinear measures against NeuroKit2, on 10,000 samples of a real knee angle."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gaitsig import nonlinear
from scripts.benchmarks import Result, best_seconds

DELAY, DIMENSION, MAX_DIMENSION, HORIZON = 50, 5, 8, 200
EXCLUDE = 200  # a stride
FALSE_EXCLUDE = 10  # NeuroKit2's default; it slows down in proportion, and we do not


def run(reference: Path) -> list[Result]:
    import neurokit2 as nk

    table = pd.read_csv(reference / "nonan" / "healthy_young.csv")
    knee = table["knee_flexion_lt_deg"].to_numpy(copy=True)[:10_000]
    embedding = {"delay": DELAY, "dimension": DIMENSION}
    rosenstein = partial(
        nonlinear.lyapunov_rosenstein, **embedding, exclude=EXCLUDE, fit_range=(0, HORIZON)
    )
    false_neighbours = partial(
        nonlinear.false_neighbours, delay=DELAY, max_dimension=MAX_DIMENSION, exclude=FALSE_EXCLUDE
    )

    def their_rosenstein() -> float:
        settings = {"separation": EXCLUDE, "len_trajectory": HORIZON + 1}
        return nk.complexity_lyapunov(knee, **embedding, **settings)[0]

    def their_false_share() -> float:
        settings = {"method": "fnn", "R": 15, "A": 2, "window": FALSE_EXCLUDE}
        return nk.complexity_dimension(knee, DELAY, MAX_DIMENSION, **settings)[1]["f3"][2]

    def their_entropy() -> float:
        return nk.entropy_sample(knee, dimension=2, tolerance=0.2 * knee.std(ddof=1))[0]

    def false_share(x: np.ndarray) -> float:
        return false_neighbours(x).false_share[2]

    return [
        _race("Rosenstein's exponent", knee, rosenstein, their_rosenstein, target=10),
        _race("False neighbours", knee, false_share, their_false_share, target=5),
        _race("Sample entropy", knee, nonlinear.sample_entropy, their_entropy, target=1),
    ]


def _race(
    name: str, x: np.ndarray, ours: Callable, theirs: Callable[[], float], *, target: float
) -> Result:
    values = f"{float(ours(x)):.5g} against {theirs():.5g}"  # this also compiles and warms up
    ours_s, theirs_s = best_seconds(partial(ours, x), theirs)
    short, long = (_peak_mb(ours, _lengthened(x, n)) for n in (12_000, 48_001))
    memory = f"peak {short:.1f} MB at 12,000 samples and {long:.1f} MB at 48,001"
    return Result(f"{name} against NeuroKit2", ours_s, theirs_s, target, f"{values}; {memory}")


def _lengthened(x: np.ndarray, n: int) -> np.ndarray:
    """Repeated, with a little noise so that no state recurs exactly."""
    return np.resize(x, n) + np.random.default_rng(0).normal(0, 0.01 * x.std(), n)


def _peak_mb(measure: Callable, x: np.ndarray) -> float:
    tracemalloc.start()
    measure(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
