import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gaitsig import GaitsigError
from gaitsig.analysis.change import changes
from gaitsig.core.signature_table import curve_columns
from gaitsig.report.sections.changes import draw, findings

CONTROLS = {"group": ["control"]}


def study(people=10, **design):
    """The first two people are patients, whose knee gains 9° on day 2. Days differ by 1°."""
    design = {"subject": [f"p{n}" for n in range(people)], "day": [1, 2]} | design
    labels = pd.MultiIndex.from_product(design.values(), names=design).to_frame(index=False)
    patient, random = labels["subject"].isin(["p0", "p1"]), np.random.default_rng(0)
    labels = labels.assign(
        trial_id=[f"t{n:03}" for n in labels.index], group=np.where(patient, "patient", "control")
    )
    visit = labels.groupby(["subject", "day"]).ngroup()
    curves = random.normal(size=(len(labels), 2, 1))[visit]
    curves = curves + random.normal(0, 0.3, (len(labels), 2, 100))
    curves[patient & (labels["day"] == 2), 1] += 9
    columns = curve_columns(["hip", "knee"])
    return labels, pd.DataFrame(curves.reshape(len(labels), -1), labels["trial_id"], columns)


def test_each_visit_gets_one_verdict_whatever_the_order_of_the_rows():
    labels, table = study(condition=["shod", "bare"], repeat=[1, 2])
    found = changes(labels, table, stable=CONTROLS)
    visits = found.visits.set_index("visit_id")
    assert visits.index[visits["changed"]].tolist() == ["p0 day 2", "p1 day 2"]
    assert set(visits["n_trials"]) == {4} and len(found.trials) == 40
    assert visits["channel"].head(2).tolist() == ["knee", "knee"]
    assert visits["n_people"].tolist() == [8, 8] + [7] * 8
    count, clearest = findings(found)
    assert count.startswith("2 of 10 visits changed") and "knee" in clearest
    assert len(draw(found).axes) == 4

    shuffled = labels.sample(frac=1, random_state=1).set_index("trial_id")
    again = changes(shuffled, table[::-1], stable=CONTROLS).visits.set_index("visit_id")
    pd.testing.assert_frame_equal(again.sort_index(), visits)


def test_a_persons_own_change_has_no_part_in_the_noise_that_judges_it():
    labels, table = study()
    larger = table.copy()
    larger.loc["t005"] += 100
    first, second = (changes(labels, one, stable=CONTROLS).channels for one in (table, larger))
    own = first["visit_id"] == "p2 day 2"
    np.testing.assert_allclose(first["level_mdc"][own], second["level_mdc"][own])
    np.testing.assert_allclose(second["level"][own] - first["level"][own], 100)


def test_among_equal_people_the_detectable_change_is_the_textbooks():
    labels, table = study(people=22)
    knee = changes(labels, table, stable=CONTROLS).channels.query("channel == 'knee'").iloc[0]
    retests = np.diff(table.filter(like="knee").mean(axis=1).to_numpy().reshape(-1, 2)[2:])
    sem = np.sqrt(np.mean(retests**2) / 2)
    assert knee["level_mdc"] == pytest.approx(stats.t.ppf(0.975, 20) * np.sqrt(2) * sem, rel=0.01)


@pytest.mark.parametrize("days", ["as they are", "one", "none"])
@pytest.mark.parametrize("baseline", [None, {"condition": "pre"}])
def test_conditions_may_name_the_visits(days, baseline):
    labels, table = study(people=7)
    expected = changes(labels, table, stable=CONTROLS).visits["p_value"]
    labels["condition"] = labels["day"].map({1: "pre", 2: "post"})
    named = {"one": labels.assign(day=1), "none": labels.drop(columns="day")}.get(days, labels)
    found = changes(named, table, stable=CONTROLS, baseline=baseline)
    np.testing.assert_allclose(found.visits["p_value"], expected)
    assert len(expected) == 2 and set(found.left_out["code"]) == {"days"}  # 4 others are too few


def test_a_table_without_curves_gets_the_test_of_the_whole_gait():
    labels, table = study()
    found = changes(labels, table.iloc[:, 99:103], stable=CONTROLS)
    assert found.visits["changed"].tolist() == [True] * 2 + [False] * 8
    assert found.channels.empty and len(draw(found).axes) == 1


def test_without_a_verdict_the_findings_and_the_figure_say_why(caplog):
    found = changes(*study(people=4))
    assert "Name the untreated people" in caplog.text
    (finding,) = findings(found)
    assert found.visits.empty and "no verdict on change for 4 trials, because too few" in finding
    with pytest.raises(GaitsigError, match="fewer than 5 people show"):
        draw(found)


def test_mistakes_are_named():
    labels, table = study()
    for arguments, settings, message in [
        ((labels, table.assign(knee_p07=np.nan)), {}, "lacks values in knee_p07"),
        ((labels, table[1:]), {}, "no row for 1"),
        ((labels.assign(day=1), table), {}, "Nobody has a second `day`"),
        ((labels, table), {"stable": {"group": "healthy"}}, "no trial has group healthy"),
        ((labels, table), {"baseline": {"day": [1, 2]}}, "Every trial is a baseline"),
        ((labels, table), {"alpha": 5}, "between 0 and 1"),
    ]:
        with pytest.raises(GaitsigError, match=message):
            changes(*arguments, **settings)
