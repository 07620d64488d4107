import numpy as np
import pandas as pd
import pytest

from gaitsig import GaitsigError, read_cohort
from gaitsig.core.channels import SAGITTAL
from tests.io import cases
from tests.io import cycle_samples as made
from tests.io.cycle_samples import csv, expected, one_cycle


def assert_holds(trial, wanted, atol=0.01):
    np.testing.assert_allclose(trial.signals[list(SAGITTAL)], wanted[list(SAGITTAL)], atol=atol)


def strikes(trial):
    first = trial.events[trial.events["kind"] == "heel_strike"].groupby("side")["time_s"].min()
    return (first * trial.rate_hz).round().to_dict()


@pytest.mark.parametrize("layout", made.LAYOUTS)
def test_every_layout_gives_the_same_cycles(read, layout):
    trial = read(made.LAYOUTS[layout]())
    assert_holds(trial, expected())
    assert len(trial.cycles) == 2 and not trial.cycles.timed and not trial.warnings
    assert "1.1 s is assumed" in " ".join(trial.notes)


@pytest.mark.parametrize("rate_hz", [None, 100])
@pytest.mark.parametrize(
    "first", [None, "percent", "% gait cycle", "%", "time", "frame", "time (s)"]
)
@pytest.mark.parametrize("points", [51, 101])
def test_one_cycle_never_passes_as_a_recording(read, points, first, rate_hz):
    frame = one_cycle(points=points, lag=0.5)
    ticks = frame.pop("percent")
    if first:
        counts = {"frame": np.arange(points) + 1, "time (s)": ticks / 100}
        frame.insert(0, first, counts.get(first, ticks))
    trial = read(csv(frame), rate_hz=rate_hz)
    assert_holds(trial, expected([0]))
    assert trial.cycles.stride_s == (1.1,) and strikes(trial) == {"l": 0, "r": 50}


@pytest.mark.parametrize("endpoint", [True, False])
def test_100_points_may_end_at_99_or_at_100(read, endpoint):
    frame = one_cycle(points=100, endpoint=endpoint)
    for content in (frame, frame.drop(columns="percent")):
        assert_holds(read(csv(content)), expected([0]))


@pytest.mark.parametrize("n_rows", [100, 101, 202, 600])
def test_a_recording_stays_one(read, n_rows):
    walk = cases.legs(n_rows, rate_hz=25)
    assert read(csv(walk), rate_hz=25).cycles is None
    phase = np.arange(n_rows) % 27 / 0.27
    assert read(csv(walk.assign(time=walk.index / 25, percent=phase, subject=1))).cycles is None


def test_the_settings_overrule_the_shape(read):
    bare = one_cycle(points=61).drop(columns="percent")
    for settings in ({"points": 61}, {"normalised": True}):
        assert_holds(read(csv(bare), cycles=settings), expected([0]))
    assert read(csv(one_cycle()), rate_hz=100, cycles={"normalised": False}).cycles is None
    unmoved = read(csv(one_cycle()), cycles={"legs": "together"})
    assert_holds(unmoved, expected([0], step=0))
    assert "data.cycles.legs" in unmoved.warnings[0]


def test_a_shared_time_may_start_at_the_right_heel(read):
    frame = expected([0]).apply(np.roll, shift=50).assign(percent=range(100))
    trial = read(csv(frame))
    assert_holds(trial, frame)
    assert strikes(trial) == {"l": 50, "r": 0}


def test_events_give_the_stride_time_and_place_the_right_leg(read):
    events = pd.DataFrame(
        {"Left Foot Strike": [2.0, 3.25], "Right Foot Strike": [2.5, 3.75]}
    ).assign(**{"Left Foot Off": [2.8, None]})
    trial = read(made.workbook(one_cycle().join(events)))
    assert_holds(trial, expected([0], step=0.4))
    assert trial.cycles.stride_s == (1.25,) and trial.cycles.timed and trial.cycles.step_timed
    assert trial.events["time_s"].tolist() == pytest.approx([0, 0.5, 0.8])


def test_a_clinics_workbook_with_names_sides_and_units(read):
    angles = one_cycle(points=51, lag=0.5).drop(columns="percent")
    names = [
        *cases.renamed(angles, "{S}{joint}Angles (1)"),
        "Left Foot Strike",
        "Right Foot Strike",
    ]
    head = [["Left", "Right"] * 4, ["degree"] * 6 + ["seconds"] * 2]
    body = angles.join(pd.DataFrame([[0, 0.6], [1.2, 1.8]])).to_numpy().tolist()
    trial = read(made.workbook(pd.DataFrame(head + body, columns=names)))
    assert_holds(trial, expected([0]))
    assert trial.cycles.stride_s == (1.2,)


@pytest.mark.parametrize(
    ("name", "values"),
    [("stride_time", [1.0, 1.25]), ("Cycle duration (ms)", [1000, 1250]), ("cadence", [120, 96])],
)
def test_each_cycle_has_its_own_stride_time(read, name, values):
    for frame in (made.stacked(), made.tidy(), made.row_per_curve()):
        stated = np.repeat(values, len(frame) // 2)
        trial = read(csv(frame.assign(**{name: stated})))
        assert trial.cycles.stride_s == pytest.approx((1.0, 1.25)) and trial.cycles.timed
        assert_holds(trial, expected())


@pytest.mark.parametrize("right", [("_1", "_2"), ("_9", "_10"), ("", ".1")])
def test_cycles_side_by_side_pair_by_their_numbers(read, right):
    frame = made.side_by_side()
    frame.columns = frame.columns.str.replace(
        r"_r_(\d)", lambda m: f"_r{right[int(m[1]) - 1]}", regex=True
    )
    for seed in range(4):
        assert_holds(read(csv(frame.sample(frac=1, axis=1, random_state=seed))), expected())


@pytest.mark.parametrize("layout", [made.row_per_curve, made.tidy])
def test_labelled_cycles_pair_whatever_the_order_of_the_rows(read, layout):
    for seed in range(4):
        assert_holds(read(csv(layout(51).sample(frac=1, random_state=seed))), expected())


def test_a_channel_that_lacks_a_cycle_has_its_gap_there(read):
    wanted = expected()
    wanted.loc[:99, "knee_flexion_l"] = np.nan
    assert_holds(read(csv(made.side_by_side().drop(columns="knee_flexion_l_1"))), wanted)


def test_visual3d_signals_pair_within_their_file(read):
    columns = [c for c in made.visual3d_columns() if c[:2] != ["walk0.c3d", "LKneeAngle"]]
    wanted = expected()
    wanted.loc[:99, "knee_flexion_l"] = np.nan
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(len(columns))
        assert_holds(read(made.visual3d([columns[at] for at in order])), wanted)


def test_visual3d_legs_may_come_from_different_files(read):
    columns = [[c[1][0] + c[0], *c[1:]] for c in made.visual3d_columns()]
    assert_holds(read(made.visual3d(columns)), expected())


def with_means():
    """The two cycles and their mean, in each layout."""
    mean = one_cycle(0.5).set_index("percent")
    for named in (mean.add_suffix("_mean"), mean.add_prefix("Mean ")):
        yield csv(made.side_by_side().join(named, on="percent"))
    rows = made.row_per_curve(stride_time=1.1)
    means = rows.groupby(["Side", "VariableName", "Dim"], as_index=False).mean()
    yield csv(pd.concat([means.assign(StrideID="Mean"), rows]))
    yield csv(pd.concat([rows, means.assign(VariableName=means["VariableName"] + "_avg")]))
    columns = made.visual3d_columns()
    means = [["GLOBAL", c[1], "P2D", c[3], f"Mean {c[4]}", *np.add(c[5:], 0.5)] for c in columns]
    yield made.visual3d(columns + means[:18])
    cycles = {name: np.c_[one_cycle(0)[name], one_cycle(1)[name]] for name in mean}
    yield made.mat({f"{name}_mean": mean[name].to_numpy() for name in mean} | cycles)


def test_a_mean_beside_its_cycles_is_no_cycle(read):
    for content in with_means():
        trial = read(content)
        assert_holds(trial, expected())
        assert "mean curves beside their single cycles were left out" in trial.notes


def test_a_name_in_another_unicode_form_is_the_same_variable(read):
    assert_holds(read(csv(made.row_per_curve()).replace("Hip", "\uff28ip", 2)), expected())


def test_an_open_stride_is_closed_near_its_ends_only(read):
    frame = one_cycle(lag=0.5)
    frame["hip_flexion_l"] += np.linspace(0, 2, 101)
    hip = read(csv(frame)).signals["hip_flexion_l"]
    np.testing.assert_allclose(hip[10:91], frame["hip_flexion_l"][10:91], atol=1e-4)
    assert hip[0] == pytest.approx(frame["hip_flexion_l"][[0, 100]].mean())


def test_copies_spreads_and_lone_legs_are_no_strides(read):
    copied = read(csv(pd.concat([one_cycle()] * 5)))
    assert len(copied.cycles) == 1 and "4 exact copies" in copied.warnings[0]
    curves = made.row_per_curve().assign(statistic="mean")
    spreads = curves.assign(statistic="SD", GC_0=1.0)
    assert_holds(read(csv(pd.concat([curves, spreads]))), expected())
    uneven = read(csv(curves[curves["StrideID"] != 11]))
    assert_holds(uneven, expected([0]))
    assert "no partner" in " ".join(uneven.notes)


REFUSED = {
    "stance phase": lambda: csv(one_cycle()[:51].assign(percent=np.arange(51) * 2)),
    "stride time is 1100": lambda: csv(one_cycle().assign(stride_time=1100)),
    "Write left and right": lambda: csv(made.row_per_curve().assign(Side="paretic")),
    "line 2, column 'GC_3' holds 'x'": lambda: csv(made.row_per_curve().assign(GC_3="x")),
    "line 2 has no VariableName": lambda: csv(made.row_per_curve().assign(VariableName="")),
    "line 37 has": lambda: csv(made.row_per_curve())[:-200],
    "several trials": lambda: csv(pd.concat([made.row_per_curve(subject=s) for s in "ab"])),
    "condition a, b": lambda: csv(made.stacked().assign(condition=np.repeat(["a", "b"], 101))),
    "no curves of 101": lambda: made.mat({"walk": np.ones((600, 6))}),
    "damaged or cut short": lambda: made.mat_structs()[:-50],
    "several places": lambda: made.mat({n: {"LHipAngle": np.ones(101)} for n in ("pre", "post")}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused(read, message):
    with pytest.raises(GaitsigError, match=message):
        read(REFUSED[message]())


def study():
    return pd.concat(
        made.row_per_curve(SubjectID=f"0{n}", SessionID=f"P{n}_{state}", age=60 + n)
        for n in (1, 2)
        for state in ("off", "on")
    )


def test_a_table_of_curves_is_its_own_manifest(tmp_path):
    study().to_csv(file := tmp_path / "curves.csv", index=False)
    cohort = read_cohort(file)
    assert cohort.labels[["subject", "condition", "age"]].to_numpy().tolist() == [
        [f"0{n}", state, 60 + n] for n in (1, 2) for state in ("off", "on")
    ]
    assert_holds(cohort[3], expected())


def test_settings_name_the_columns_and_unknown_labels_part_the_trials(tmp_path):
    names = {"SubjectID": "Code", "Side": "Seite", "SessionID": "Shoe", "VariableName": "Was"}
    study().rename(columns=names).to_csv(file := tmp_path / "curves.csv", index=False)
    with pytest.raises(GaitsigError, match=r"data\.cycles\.columns"):
        read_cohort(file)
    cohort = read_cohort(file, cycles={"columns": {"subject": "Code"}})
    assert cohort.labels["Shoe"].tolist() == ["P1_off", "P1_on", "P2_off", "P2_on"]
    assert_holds(cohort[0], expected())


def test_a_manifest_chooses_curves_and_times_them(tmp_path):
    study().to_csv(tmp_path / "curves.csv", index=False)
    (tmp_path / "trials.csv").write_text(
        "file,trial_id,subject,SessionID,cadence\ncurves.csv,a,01,P1_on,100\ncurves.csv,b,02,P2_on,\n"
    )
    first, second = read_cohort(tmp_path / "trials.csv")
    assert first.cycles.stride_s == (1.2, 1.2) and not second.cycles.timed
    assert_holds(first, expected())
