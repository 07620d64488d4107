from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gaitsig import GaitsigError, Trial, read_trial
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_table, event_times, times_by_kind
from gaitsig.gait.events import find_events
from gaitsig.gait.events.strides import whole_strides
from gaitsig.simulation.cohort import CohortDesign, simulate_trial

TRIAL, TRUTH = simulate_trial(CohortDesign(), trial=2)


def only(trial, pattern):
    return Trial(trial.signals.filter(regex=pattern).copy(), trial.rate_hz)


def errors_ms(found, true, kind=HEEL_STRIKE, sides="lr"):
    """From each true event to the nearest found."""
    errors = []
    for side in sides:
        times = event_times(found, side, kind)
        errors += [times[np.abs(times - t).argmin()] - t for t in event_times(true, side, kind)]
    return 1000 * np.array(errors)


def inner(events, duration_s=20):
    return events[events["time_s"].between(0.3, duration_s - 0.3)]


@pytest.mark.parametrize(
    ("pattern", "source", "within_ms"),
    [
        (".", "contacts", 10),
        ("force|flexion", "force", 20),
        ("grf|flexion", "force", 20),
        ("(hip|knee)_flexion", "angles", 50),
        ("shank_pitch", "angles", 50),
    ],
)
def test_each_source_recovers_the_simulated_events(pattern, source, within_ms):
    events = find_events(only(TRIAL, pattern))
    assert set(events["source"]) == {source}
    for kind in (HEEL_STRIKE, TOE_OFF):
        assert np.abs(errors_ms(events, inner(TRUTH.events), kind)).max() <= within_ms
        assert np.abs(errors_ms(TRUTH.events, inner(events), kind)).max() <= within_ms


def test_one_side_is_enough():
    events = find_events(only(TRIAL, "flexion_r"))
    assert set(events["side"]) == {"r"}
    assert np.abs(errors_ms(events, inner(TRUTH.events), sides="r")).max() < 50


def test_file_events_come_before_angles_if_they_cover_the_walk():
    trial = only(TRIAL, "flexion")
    assert set(find_events(replace(trial, events=TRUTH.events))["source"]) == {"file"}
    assert set(find_events(replace(trial, events=TRUTH.events[:9]))["source"]) == {"angles"}


def test_two_force_plate_hits_do_not_cover_a_walk():
    trial = only(TRIAL, "force|flexion")
    trial.signals.loc[150:, ["force_vertical_l", "force_vertical_r"]] = 0.0
    assert len(find_events(trial, source="force"))
    assert set(find_events(trial)["source"]) == {"angles"}


@pytest.mark.parametrize(
    "bad", [0.0, np.nan, np.random.default_rng(0).integers(2, size=100).repeat(20)]
)
def test_bad_contacts_fall_back(bad):
    trial = only(TRIAL, "contact|flexion")
    trial.signals["contact_r"] = bad
    assert set(find_events(trial)["source"]) == {"angles"}


def test_a_dead_knee_sensor_gives_no_events_rather_than_wrong_ones():
    trial = only(TRIAL, "flexion")
    trial.signals["knee_flexion_l"] = 0.0
    assert set(find_events(trial)["side"]) == {"r"}


@example(start=1273, length=300)  # it ends just after a toe-off
@given(start=st.integers(0, 1900), length=st.integers(1, 300))
def test_a_gap_invents_no_event_and_hides_only_those_beside_it(start, length):
    trial = only(TRIAL, "flexion")
    trial.signals.iloc[start : start + length] = np.nan
    events = find_events(trial)
    clear = ~TRUTH.events["time_s"].between(start / 100 - 0.3, (start + length) / 100 + 0.3)
    for kind in (HEEL_STRIKE, TOE_OFF):
        assert np.abs(errors_ms(TRUTH.events, inner(events), kind)).max() < 70
        assert np.abs(errors_ms(events, inner(TRUTH.events[clear]), kind)).max() < 50


@pytest.mark.parametrize("n_samples", [0, 1, 2, 3000])
def test_standing_has_no_events(n_samples):
    noise = np.random.default_rng(0).normal(size=(n_samples, TRIAL.signals.shape[1]))
    signals = pd.DataFrame(noise, columns=TRIAL.signals.columns).filter(regex="flexion|force")
    events = find_events(Trial(signals, 100))
    assert events.empty
    assert list(events) == list(event_table())


def test_long_standing_does_not_hide_a_short_walk():
    walk = only(TRIAL, "flexion").signals[:600]
    signals = pd.concat([walk, walk.iloc[[-1] * 30000]], ignore_index=True)
    events = find_events(Trial(signals, 100))
    assert events["time_s"].max() < 6.2
    assert np.abs(errors_ms(events, inner(TRUTH.events, 6))).max() < 50


@pytest.mark.parametrize(
    ("strikes", "whole"),
    [
        ([0, 1, 2, 4, 5, 6], [1, 1, 0, 1, 1]),  # a missed step
        ([0, 1, 3], [1, 0]),
        ([0, 1, 2, 9, 10], [1, 1, 0, 1]),  # a pause
        ([0, 1, 2, 2.2, 3, 4, 5], [1, 1, 0, 0, 1, 1]),  # a false strike
        (np.cumsum(np.linspace(2.5, 0.9, 60)), [1] * 59),  # a treadmill speeding up
        ([0], []),
    ],
)
def test_which_intervals_are_strides(strikes, whole):
    events = event_table((time, "l", HEEL_STRIKE) for time in strikes)
    assert whole_strides(times_by_kind(events), "l").tolist() == whole


def circling_markers(radius_m, order):
    """Feet that swing like pendulums about a pelvis: foremost at whole and half seconds."""
    time_s = np.arange(0.2, 20.2, 0.01)
    heading = np.exp(1.2j * time_s / radius_m)
    pelvis = -1j * radius_m * heading
    points = {"Anna:SACR": (pelvis, 1.0)}
    for side, sign in [("L", 1), ("R", -1)]:
        heel = pelvis + sign * heading * (0.3 * np.cos(2 * np.pi * time_s) + 0.06j)
        points |= {f"Anna:{side}HEE": (heel, 0.05), f"Anna:{side}TOE": (heel + 0.2 * heading, 0.0)}
    return pd.DataFrame(
        {
            f"{name}_{axis}": values
            for name, (ground, height) in points.items()
            for axis, values in zip(order, [ground.real, ground.imag, height], strict=True)
        }
    )


@pytest.mark.parametrize("order", ["xyz", "zxy", "yzx"])
def test_markers_follow_a_turning_walk_in_any_axes(order):
    events = find_events(Trial(pd.DataFrame(), 100, markers=circling_markers(3.0, order)))
    assert set(events["source"]) == {"markers"}
    np.testing.assert_allclose(event_times(events, "l") + 0.2, 0.03 + np.arange(1, 21), atol=0.01)
    np.testing.assert_allclose(event_times(events, "r", TOE_OFF) + 0.2, np.arange(1, 21), atol=0.01)


def test_an_unknown_source_is_refused():
    with pytest.raises(GaitsigError, match="Choose auto, contacts"):
        find_events(TRIAL, source="video")


@pytest.mark.parametrize("name", ["healthy_young", "healthy_middle"])
@pytest.mark.parametrize("pattern", ["(hip|knee)_flexion", "shank_pitch"])
def test_angles_find_every_real_nonan_stride(reference, name, pattern):
    trial = read_trial(reference / f"nonan/{name}.csv")
    contacts, angles = find_events(trial), find_events(only(trial, pattern))
    assert set(contacts["source"]) == {"contacts"}
    for side in "lr":
        np.testing.assert_allclose(
            event_times(angles, side), event_times(contacts, side), atol=0.05
        )


@pytest.mark.parametrize("source", ["markers", "angles"])
def test_running_gives_regular_strikes_and_no_toe_offs(reference, source):
    for file in sorted(reference.glob("hamner/*/*.mot"))[::13]:
        events = find_events(read_trial(file), source=source)
        assert set(events["kind"]) == {HEEL_STRIKE}
        assert (events["side"] != events["side"].shift()).all()
        assert np.diff(event_times(events, "l")).min() > 0.5
        assert np.diff(event_times(events, "l")).max() < 0.85


@pytest.mark.parametrize(
    ("file", "source", "strike_ms", "toe_off_ms"),
    [
        ("formats/c3d/treadmill_events.c3d", "markers", 20, 30),
        ("formats/c3d/treadmill_events.c3d", "angles", 20, 30),
        ("formats/c3d/test_small.c3d", "markers", 50, 30),
        ("formats/c3d/test_small.c3d", "angles", 50, 30),
        ("markers/WBDS01walkT01.c3d", "markers", 75, 75),
        ("markers/WBDS19walkT01.c3d", "markers", 75, 75),
    ],
)
def test_events_match_those_recorded_in_real_files(reference, file, source, strike_ms, toe_off_ms):
    trial = read_trial(reference / file)
    recorded = inner(find_events(trial, source="file"), trial.duration_s)
    found = find_events(trial, source=source)
    assert np.abs(errors_ms(found, recorded)).max() < strike_ms
    assert np.abs(errors_ms(found, recorded, TOE_OFF)).max() < toe_off_ms
