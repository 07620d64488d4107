from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitsig.io.conventions.even_time import sample_evenly


def sample(time_s, values=None):
    values, warnings = np.arange(len(time_s), dtype=float) if values is None else values, []
    even, rate_hz = sample_evenly(time_s, values[:, None], warnings)
    return SimpleNamespace(values=even, rate_hz=rate_hz, warnings=tuple(warnings))


@settings(max_examples=200)
@given(
    rate=st.sampled_from([25, 30, 50, 58.8, 59.94, 60, 75, 100, 120, 128, 150, 240, 300]),
    digits=st.integers(3, 8),
    start=st.floats(0, 100),
    seconds=st.integers(5, 30),
)
def test_rounded_times_give_the_true_rate(rate, digits, start, seconds):
    sampled = sample(np.round(start + np.arange(int(rate * seconds)) / rate, digits))
    assert (sampled.rate_hz, sampled.warnings) == (rate, ())


@pytest.mark.parametrize("rate", [30, 60, 75, 120])
def test_times_rounded_to_hundredths(rate):
    sampled = sample(np.round(np.arange(600) / rate, 2))
    assert (sampled.rate_hz, len(sampled.values), sampled.warnings) == (rate, 600, ())


@given(
    clock=st.sampled_from([(100, 2), (60, 3), (200, 3), (120, 6)]),
    lost=st.sets(st.integers(1, 498), min_size=1, max_size=60),
)
def test_missing_rows_become_gaps(clock, lost):
    rate, digits = clock
    sampled = sample(np.delete(np.round(np.arange(500) / rate, digits), list(lost)))
    assert sampled.rate_hz == rate
    assert set(np.flatnonzero(np.isnan(sampled.values))) == lost
    assert f"{len(lost)} rows are missing" in sampled.warnings[0]


def test_uneven_time_is_interpolated_but_not_across_a_gap():
    time = np.cumsum(np.random.default_rng(0).uniform(0.007, 0.013, 500))
    time = time[(time < 2) | (time > 2.5)] - time[0]
    sampled = sample(time, np.sin(6 * time))
    values, grid = sampled.values[:, 0], np.arange(len(sampled.values)) / sampled.rate_hz
    assert "uneven" in sampled.warnings[0]
    assert 48 <= np.isnan(values).sum() <= 54
    assert np.nanmax(np.abs(values - np.sin(6 * grid))) < 1e-3


def test_doubled_row_is_reported():
    sampled = sample(np.insert(np.arange(300) / 100, 150, 1.5))
    assert (sampled.rate_hz, len(sampled.values)) == (100, 300)
    assert "repeat" in sampled.warnings[0]


def test_file_time_wins_over_a_given_rate(read):
    trial = read("time,a\n0,1\n0.01,2\n0.02,3\n", rate_hz=60)
    assert trial.rate_hz == 100
    assert "rate_hz says 60 Hz" in trial.warnings[0]


def test_frame_numbers_reveal_gaps(read):
    trial = read("frame,a\n7,1\n8,2\n9,3\n11,5\n", rate_hz=58.8)
    assert trial.rate_hz == 58.8
    np.testing.assert_array_equal(trial.signals["a"], [1, 2, 3, np.nan, 5])
