from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from gaitsig import Trial, read_trial
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_table, event_times
from gaitsig.features.catalogue import FEATURE_SETS, Feature
from gaitsig.features.measure import _summarise, measure_gait
from gaitsig.gait.events import find_events
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort, simulate_trial

TRIAL, TRUTH = simulate_trial(CohortDesign(track_radius_m=8), trial=2)


def measure(trial):
    return measure_gait(trial, find_events(trial))


def metronome(stance_s=0.6, **signals):
    """Ten strides of a second; the right foot lands 0.45 s after the left."""
    rows = [
        (stride + delay + later, side, kind)
        for stride in range(11)
        for side, delay in [("l", 0), ("r", 0.45)]
        for kind, later in [(HEEL_STRIKE, 0), (TOE_OFF, stance_s)]
    ]
    time_s = np.arange(0, 12, 0.002)
    table = pd.DataFrame({name: curve(time_s) for name, curve in signals.items()})
    return measure_gait(Trial(table, 500), event_table(rows)).features


def test_the_sets_have_the_published_sizes_and_the_simulator_gives_them_all():
    assert [len(set(FEATURE_SETS[name])) for name in ("gaitprint", "discrete")] == [74, 26]
    gait = measure(TRIAL)
    assert not gait.left_out
    assert set(gait.features) == {*FEATURE_SETS["gaitprint"], *FEATURE_SETS["discrete"]}


@pytest.mark.parametrize("first_foot", ["l", "r"])
def test_strides_recover_the_truth_on_a_curved_track(first_foot):
    skipped = round(100 * event_times(TRUTH.events, first_foot)[1]) - 10
    strides = measure(replace(TRIAL, signals=TRIAL.signals[skipped:])).strides
    truth = TRUTH.strides[TRUTH.strides["start_s"] > skipped / 100]
    assert strides["side"][0] == first_foot
    assert list(strides["side"]) == list(truth["side"])
    for column in truth.columns.drop(["side", "start_s"]):
        # Each event may be a sample late, and a support time lies between four of them.
        tolerance = 0.3 if column.endswith("cm") else 0.02 if "support" in column else 0.01
        last = -1 if column == "step_width_cm" else None  # it needs the step after
        np.testing.assert_allclose(strides[column][:last], truth[column][:last], atol=tolerance)


def test_speed_and_distance_follow_the_pelvis_round_the_bend():
    features = measure(TRIAL).features
    turned = np.unwrap(np.arctan2(TRIAL.signals["pelvis_y"] - 8, TRIAL.signals["pelvis_x"]))
    assert features["distance_m"] == pytest.approx(8 * np.ptp(turned), rel=0.005)
    assert features["average_speed_m_per_s"] == pytest.approx(8 * np.ptp(turned) / 20, rel=0.005)


def test_times_and_lengths_in_closed_form():
    features = metronome(
        heel_x_l=lambda t: 1.4 * np.round(t),
        heel_y_l=lambda t: 0 * t + 0.11,
        heel_x_r=lambda t: 1.4 * np.round(t - 0.45) + 0.8,
        heel_y_r=lambda t: 0 * t,
    )
    expected = {
        "cadence_steps_per_min": 120,
        "step_time_s": 0.5,
        "double_support_time_s": 0.2,
        "single_support_pct": 80,
        "terminal_double_support_l_s": 0.15,
        "terminal_double_support_r_s": 0.05,
        "swing_r_pct": 40,
        "step_length_l_cm": 61,
        "forward_step_length_l_cm": 60,
        "forward_step_length_r_cm": 80,
        "step_width_r_cm": 11,
        "stride_speed_l_m_per_s": 1.4,
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected)


def test_running_has_no_double_support():
    features = metronome(stance_s=0.3)
    assert features["double_support_time_s"] == pytest.approx(0)
    assert features["single_support_time_s"] == pytest.approx(0.6)


def test_joint_and_kinetic_features_in_closed_form():
    def wave(mean, amplitude):
        return lambda t: mean + amplitude * np.sin(2 * np.pi * t)

    features = metronome(
        knee_flexion_l=wave(35, 30),
        ankle_dorsiflexion_l=wave(2, 10),
        pelvic_obliquity_l=wave(1, -4),
        thigh_pitch_l=wave(5, -20),
        shank_pitch_l=wave(-5, -30),
        grf_anterior_l=lambda t: 0.2 * (t % 1),
        ankle_moment_sagittal_l=wave(0.5, 1),
        ankle_power_sagittal_l=wave(1, 2),
    )
    expected = {
        "knee_peak_flexion_mean_l_deg": 65,
        "knee_peak_extension_mean_l_deg": -5,
        "knee_range_mean_l_deg": 60,
        "knee_range_sd_l_deg": 0,
        "knee_velocity_mean_l_deg_per_s": 120,
        "knee_at_midstance_l_deg": 35 + 30 * np.sin(0.6 * np.pi),
        "ankle_at_heel_strike_l_deg": 2,
        "ankle_at_toe_off_l_deg": 2 + 10 * np.sin(1.2 * np.pi),
        "peak_hip_hike_l_deg": 5,
        "peak_trailing_limb_angle_l_deg": 25,
        "peak_anterior_grf_l_bw": 0.2,
        "push_off_integral_l_bw_s": 0.1 * (0.6**2 - 0.45**2),
        "peak_ankle_moment_l_nm_per_kg": 1.5,
        "peak_ankle_power_l_w_per_kg": 3,
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, 0.01, 1e-9)


@pytest.mark.parametrize("pattern", [".", "flexion"])
@pytest.mark.parametrize("pause_s", [0.8, 5])
def test_a_pause_is_no_stride(pattern, pause_s):
    rows = np.insert(np.arange(2000), 1000, [1000] * int(100 * pause_s))
    gait = measure(Trial(TRIAL.signals.filter(regex=pattern).iloc[rows], 100))
    assert (~gait.strides["whole"]).sum() == 2
    assert gait.strides["stride_time_s"].max() < TRUTH.strides["stride_time_s"].max() + 0.03
    assert gait.strides[~gait.strides["whole"]].iloc[:, 3:].isna().all(axis=None)
    assert np.isnan(gait.stride_series()["stride_time_l"]).sum() == 1


def test_a_missed_step_is_no_stride_and_spoils_no_step():
    missed = TRUTH.events.query("side == 'l' and kind == 'heel_strike'").index[5]
    strides = measure_gait(TRIAL, TRUTH.events.drop(missed)).strides
    assert (~strides["whole"]).sum() == 1
    for column in ("stride_time_s", "step_time_s", "step_length_cm", "step_width_cm"):
        assert strides[column].max() < 1.02 * TRUTH.strides[column].max()


@pytest.mark.parametrize("pattern", [".", "contact|moment"])
def test_strides_off_the_force_plates_do_not_dilute_the_kinetics(pattern):
    signals = TRIAL.signals.filter(regex=pattern).copy()
    off_plate = round(100 * event_times(TRUTH.events, "l")[2]) - 5
    signals.loc[off_plate:, signals.filter(regex="grf|force|moment").columns] = 0.0
    name = "peak_ankle_moment_l_nm_per_kg"
    diluted = measure(replace(TRIAL, signals=signals)).features[name]
    assert diluted == pytest.approx(measure(TRIAL).features[name], rel=0.05)


def test_the_trailing_limb_angle_from_markers_is_measured_from_the_vertical():
    time_s = np.arange(0.2, 10, 0.01)
    points = {}
    for side, sign in [("L", 1), ("R", -1)]:
        reach = sign * np.cos(2 * np.pi * time_s)
        heel_lift = 0.1 * (1 - reach)  # it must not tilt the forward direction
        points[f"{side}GTR"] = (0 * time_s, 0.9, 0.1 * sign)
        points[f"{side}HEE"] = (0.4 * reach - 0.2, heel_lift, 0.1 * sign)
        points[f"{side}TOE"] = (0.4 * reach, 0, 0.1 * sign)
    markers = {f"{n}_{a}": v for n, xyz in points.items() for a, v in zip("xyz", xyz, strict=True)}
    features = measure(Trial(pd.DataFrame(), 100, markers=pd.DataFrame(markers))).features
    expected = np.degrees(np.arctan(0.4 / 0.9))
    assert features["peak_trailing_limb_angle_l_deg"] == pytest.approx(expected, abs=0.1)


def test_a_treadmill_gives_the_same_lengths_once_its_speed_is_known():
    overground, _ = simulate_trial(CohortDesign(track_radius_m=None), trial=2)
    signals = overground.signals.copy()
    for name in ("pelvis_x", "heel_x_l", "heel_x_r"):
        signals[name] -= overground.labels["speed"] * np.arange(2000) / 100
    treadmill = replace(overground, signals=signals)
    assert measure(treadmill).features == pytest.approx(measure(overground).features, rel=0.01)
    assert "belt's speed" in measure(replace(treadmill, labels={})).left_out["step_length_l_cm"]


def test_what_the_channels_do_not_allow_is_named_with_its_reason():
    signals = TRIAL.signals.filter(like="flexion_l").assign(ankle_dorsiflexion_l=0.0)
    gait = measure(Trial(signals, 100))
    assert len(gait.features) + len(gait.left_out) == len(measure(TRIAL).features)
    assert np.isfinite(list(gait.features.values())).all()
    assert "no heel path" in gait.left_out["stride_length_l_cm"]
    assert "only one foot" in gait.left_out["double_support_pct"]
    assert "right foot" in gait.left_out["stride_time_r_s"]
    assert "never changes" in gait.left_out["ankle_range_sd_l_deg"]


def test_a_measure_of_one_side_is_empty_in_the_other_side_s_strides():
    strides = measure(Trial(TRIAL.signals.drop(columns="knee_flexion_l"), 100)).strides
    assert strides["start_s"].is_monotonic_increasing
    assert strides["knee_range_deg"].notna().tolist() == (strides["side"] == "r").tolist()


@pytest.mark.parametrize(
    ("name", "n_strikes", "stride_s", "stance_pct", "knee_deg"),
    [("healthy_young", 44, 1.1267, 61.0, 67.75), ("healthy_middle", 56, 0.8891, 59.6, 63.42)],
)
def test_real_nonan_excerpts(reference, name, n_strikes, stride_s, stance_pct, knee_deg):
    gait = measure(read_trial(reference / f"nonan/{name}.csv"))
    assert gait.strides.query("side == 'l'")["whole"].sum() == n_strikes - 1
    assert gait.features["stride_time_l_s"] == pytest.approx(stride_s, abs=5e-5)
    assert gait.features["stance_l_pct"] == pytest.approx(stance_pct, abs=0.05)
    assert gait.features["knee_peak_flexion_mean_l_deg"] == pytest.approx(knee_deg, abs=0.005)


def test_swing_times_match_those_of_winner_et_al(reference):
    (codes,) = (
        v for k, v in loadmat(reference / "emory/gaitphase_label.mat").items() if k[0] != "_"
    )
    published = pd.read_csv(reference / "emory/trials.csv")[["swing_time_l", "swing_time_r"]]
    ours = []
    for row in codes:
        contacts = pd.DataFrame({"contact_l": row != 1, "contact_r": row != 3}, dtype=float)
        features = measure(Trial(contacts, 100)).features
        ours.append([features["swing_time_l_s"], features["swing_time_r_s"]])
    # The labels are rounded to 10 ms, and we leave out the swings outside whole strides.
    error_s = np.abs(np.array(ours) - published.to_numpy())
    assert np.median(error_s) < 1e-4
    assert error_s.max() < 0.01


@pytest.mark.parametrize("speed", [0.8, 1.2, 1.8])
def test_real_treadmill_markers_give_plausible_steps(reference, speed):
    trial = read_trial(reference / f"markers/W{round(10 * speed):02d}_1_OpenSim.trc")
    features = measure(replace(trial, labels={"speed": speed})).features
    steps = features["forward_step_length_l_cm"] + features["forward_step_length_r_cm"]
    assert steps == pytest.approx(100 * speed * features["stride_time_l_s"], rel=0.01)
    heels = trial.markers.filter(like="L.Heel").mean().to_numpy()
    heels = heels - trial.markers.filter(like="R.Heel").mean().to_numpy()
    assert features["step_width_l_cm"] == pytest.approx(100 * np.abs(heels).max(), abs=6)


def test_no_feature_depends_on_the_rate():
    cohort = simulate_cohort(CohortDesign(n_subjects=1, n_days=1, rate_hz=200, duration_s=60))
    trial = cohort[0]
    slow = replace(trial, signals=trial.signals[::4].reset_index(drop=True), rate_hz=50)
    fine, coarse = (pd.Series(measure_gait(t, find_events(t)).features) for t in (trial, slow))
    means = fine.index[~fine.index.str.contains("_sd_")]
    allowed = np.where(means.str.endswith("_deg"), 0.3, 0.025 * fine[means].abs())
    assert not list(means[(coarse - fine)[means].abs() > allowed])


def test_an_sd_of_three_strides_is_right_on_average():
    draws = np.random.default_rng(0).normal(0, 1, (3000, 3))
    feature = Feature("knee_range", ("l",), "sd")
    sds = [_summarise(feature, [{("knee_range", "l"): draw}]) for draw in draws]
    assert np.mean(sds) == pytest.approx(1, abs=0.03)  # the plain SD gives 0.89
