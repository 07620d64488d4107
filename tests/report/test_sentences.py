"""What the findings say of speed, groups and correlations, on cohorts whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest

import gaitsig
from gaitsig.analysis.maps import make_map
from gaitsig.analysis.settings import AnalysisSettings, ContrastSettings, SpeedSettings
from gaitsig.analysis.speed.model import speed_model, with_speed
from gaitsig.core.errors import Unsupported
from gaitsig.core.signature_table import curve_columns
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.steps.contrasts import write_contrasts
from gaitsig.pipeline.steps.gait_map import write_map, write_speed
from gaitsig.pipeline.steps.groups import write_groups
from gaitsig.report.page import Page
from gaitsig.report.pages.run import write_report
from gaitsig.report.results import Results
from gaitsig.report.sections import contrasts, groups, speed_effect
from scripts.calibrations.cohorts import draw_cohort


@pytest.fixture
def folder(tmp_path):
    return RunFolder(tmp_path)


def draw(people=14, **design):
    return draw_cohort(people, np.random.default_rng(0), **design)


def on_speed(folder, labels, values):
    folder.write("speed_effect", gaitsig.speed_effect(labels, pd.DataFrame(values)).summary)
    return speed_effect.finding(Results(folder))


def test_a_shared_slope_is_reported_with_its_share_of_the_variance(folder):
    drawn = draw(speeds="set", slope=np.array([12, 0, 0]), slope_sd=0.1)
    along = 12 * drawn.labels.speed
    drawn.labels.loc[0, "speed"] = np.nan
    sentence = on_speed(folder, drawn.labels, drawn.values)
    assert sentence.startswith(
        "Speed moves signatures (p < 0.001, from the slopes of 14 people within a day)"
    )
    share = float(re.search(r"([\d.]+)% of their variance", sentence)[1])
    assert share == pytest.approx(100 * along.var() / drawn.table.var().sum(), abs=3)
    assert "most on mds1" in sentence


def test_a_difference_between_days_is_not_taken_for_speed(folder):
    drawn = draw(slope_sd=0, trials=(5, 9))
    labels = drawn.labels.assign(speed=drawn.labels.speed + 0.2 * drawn.labels.day)
    values = drawn.values + 2 * labels[["day"]].to_numpy()
    assert speed_model(with_speed(labels, make_map(values)))[0].p_value.min() < 1e-9
    assert on_speed(folder, labels, values).startswith(
        "Speed had no clear effect that people share"
    )


@pytest.mark.parametrize(
    ("same_for", "rival"), [(["subject"], "people"), (["subject", "day"], "days")]
)
def test_speed_that_never_varies_within_a_day_gets_no_verdict(folder, same_for, rival):
    drawn = draw(slope=20)
    labels = drawn.labels.assign(speed=drawn.labels.groupby(same_for).speed.transform("mean"))
    sentence = on_speed(folder, labels, drawn.values)
    assert f"from differences between {rival}. Faster and slower people do differ" in sentence


def test_with_one_trial_a_person_the_report_still_answers_on_speed(folder):
    drawn = draw(slope=20)
    labels = drawn.labels.drop_duplicates("subject")
    values, labels = drawn.values[labels.index], labels.reset_index(drop=True)
    (folder.path / "config.yaml").write_text("analysis: {question: speed}")
    folder.write("trials", labels)
    trials = with_speed(labels, write_map(folder, labels, values, AnalysisSettings(), 0))
    with pytest.raises(Unsupported, match="repeated trials"):
        write_speed(folder, trials, values, SpeedSettings(), 0)
    write_report(folder)
    opening, _, rest = (folder.path / "report.html").read_text("utf-8").partition(">Data</h2>")
    assert "Faster and slower people do differ" in opening and "figures/speed.pdf" in opening
    assert "<td>between people</td>" in rest


def on_groups(folder, *, slower=0.0, stiffer=0.0):
    """Speed raises the whole knee curve. Stiffness lowers it from 70 to 79% of the cycle."""
    drawn = draw(30, features=10, days=1, slope_sd=0)
    patient = drawn.person % 2
    labels = drawn.labels.assign(group=np.array(["control", "patient"])[patient])
    labels["speed"] -= slower * patient
    values = drawn.values + 10 * labels[["speed"]].to_numpy()
    values[:, 7] -= stiffer * patient
    curves = pd.DataFrame(values.repeat(10, axis=1), columns=curve_columns(["knee"]))
    write_groups(folder, labels, {"signature": curves, "kinematics": curves}, AnalysisSettings(), 0)
    return " ".join(groups.findings(Results(folder)))


def test_groups_that_do_not_differ_are_not_said_to(folder):
    sentence = on_groups(folder)
    assert sentence.startswith("The signature did not clearly tell the groups apart")
    assert "did not clearly add" in sentence and "not clearly differ at any one point" in sentence


def test_groups_that_differ_only_in_speed_are_told_apart_but_gait_does_not_add(folder):
    sentence = on_groups(folder, slower=0.3)
    assert sentence.startswith("The signature told the groups apart")
    assert re.search(r"From speed alone the AUC was 0\.[89]\d, and the signature did not", sentence)


def test_a_difference_in_gait_adds_to_speed_and_is_located(folder):
    sentence = on_groups(folder, stiffer=8)
    assert "the signature added to that (together 1.00, p = 0.001)" in sentence
    assert re.search(r"differ in 1 of 1 channel, most clearly in knee at 7\d% of the", sentence)
    page = Page(folder.path, "Groups")
    groups.add(page, Results(folder))
    assert ">70 to 79<" in page.write().read_text(encoding="utf-8")
    assert (folder.path / "figures" / "group_curves_1.pdf").is_file()


@pytest.mark.parametrize(
    ("r", "conditions", "expected"),
    [
        (
            0.9,
            "b",
            "1 survived Bonferroni's correction. The strongest is with age, for a against b",
        ),
        (0.6, "b", "(r = +0.60, 12 people)"),  # p = 0.039
        (0.6, "bc", "Of 2 correlations with the distance between conditions, none survived"),
        (0.3, "b", "Of 1 correlation with the distance between conditions, none survived"),
    ],
)
def test_a_correlation_must_survive_every_test_that_was_made(folder, r, conditions, expected):
    age, other = np.tile([1, -1], 6), np.repeat([1, -1], 6)
    distance = 5 + r * age + np.sqrt(1 - r**2) * other
    people = pd.DataFrame({"subject": range(12), "age": 40 + age})
    labels = pd.concat([people.assign(condition=c) for c in "a" + conditions], ignore_index=True)
    values = np.r_[np.zeros(12), np.tile(distance, len(conditions))][:, None]
    write_contrasts(folder, labels, values, ContrastSettings(pairs=[("a", c) for c in conditions]))
    assert expected in contrasts.finding(Results(folder))
