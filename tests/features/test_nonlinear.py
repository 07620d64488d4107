import numpy as np
import pandas as pd
import pytest

import gaitsig
from gaitsig.core.events import HEEL_STRIKE, event_table
from gaitsig.core.trial import Trial
from gaitsig.features.nonlinear import is_diagnostic, nonlinear_features
from gaitsig.gait.events import find_events
from gaitsig.nonlinear import hurst_bayes, lyapunov_wolf

RATE_HZ = 50


def walk(stem="hip_flexion", lead_deg=175):
    """30 strides of a second each."""
    angle = 2 * np.pi * np.arange(30 * RATE_HZ) / RATE_HZ
    pair = np.sin([angle, angle + np.radians(lead_deg)]).T
    noise = np.random.default_rng(0).normal(0, 0.005, pair.shape)
    return pd.DataFrame(pair + noise, columns=[f"{stem}_l", f"{stem}_r"])


def measure(signals, strikes=range(31), **series):
    events = event_table((time, "l", HEEL_STRIKE) for time in strikes)
    return nonlinear_features(Trial(signals, RATE_HZ), events, series)


def test_joints_stand_in_for_segments_and_the_rest_get_reasons():
    features, left_out = measure(walk())
    assert features["relative_phase_hip_flexion_deg"] == pytest.approx(175, abs=0.2)
    wolf = lyapunov_wolf(walk()["hip_flexion_l"], rate_hz=RATE_HZ, dimension=5)
    assert features["wolf_hip_flexion_l_bits_per_s"] == pytest.approx(wolf.value)
    assert "no knee_flexion_l" in left_out["wolf_knee_flexion_l_bits_per_s"]
    assert sum(not is_diagnostic(name) for name in features) + len(left_out) == 13


def test_a_phase_near_zero_does_not_wrap():
    features, _ = measure(walk("ankle_dorsiflexion", lead_deg=-3))
    assert features["relative_phase_ankle_dorsiflexion_deg"] == pytest.approx(-3, abs=0.2)


def test_short_gaps_are_filled_and_long_ones_and_pauses_end_the_bout():
    signals = walk()
    signals.iloc[[*range(200, 250), 700], 0] = np.nan
    features, _ = measure(signals)
    assert (features["nonlinear_analysed_s"], features["nonlinear_filled_s"]) == (25, 0.02)
    features, _ = measure(walk(), strikes=[*range(19), *range(24, 30)])
    assert features["nonlinear_analysed_s"] == 18


def test_hurst_uses_the_longest_run_and_marks_its_diagnostics():
    times = np.random.default_rng(0).normal(1, 0.02, 100)
    times[20] = np.nan
    features, left_out = measure(pd.DataFrame(), stride_time_l=times, stride_time_r=times[:40])
    assert features["hurst_stride_time_l"] == hurst_bayes(times[21:]).value
    assert features["hurst_stride_time_l_n_strides"] == 79
    assert [name for name in features if not is_diagnostic(name)] == ["hurst_stride_time_l"]
    assert "too short" in left_out["hurst_stride_time_r"]


def test_a_real_walker_gives_segment_features(reference):
    trial = gaitsig.read_trial(reference / "nonan" / "healthy_young.csv")
    features, _ = nonlinear_features(trial, find_events(trial), {})
    assert features["relative_phase_thigh_pitch_deg"] == pytest.approx(183.5, abs=0.5)
    assert sum(value > 0 for name, value in features.items() if name.startswith("wolf_")) == 6
