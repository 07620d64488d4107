"""The study's design, and not its results, chooses what the findings open with."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

from gaitsig.analysis.settings import AnalysisSettings, ContrastSettings
from gaitsig.core.signature_table import curve_columns
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.steps.conditions import write_conditions
from gaitsig.pipeline.steps.groups import write_groups
from gaitsig.report.findings import findings, question
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.sections import conditions, gait_profile


def analysed(path, turns, *, groups=(), people=16, lost=(), **settings):
    """In each turn after the first, the knee of the odd people bends 8° more at 70 to 79%."""
    n = len(next(iter(turns.values())))
    person, turn = np.transpose(list(product(range(people), range(n))))
    labels = pd.DataFrame(turns).iloc[turn].assign(subject=[f"p{one}" for one in person])
    labels["trial_id"] = labels.subject + "_" + turn.astype(str)
    if groups:
        labels["group"] = np.array(groups)[person % len(groups)]
    values = np.random.default_rng(0).normal(size=(len(labels), 10))
    values[:, 7] += 8 * (person % 2) * (turn > 0)
    curves = pd.DataFrame(values.repeat(10, axis=1), columns=curve_columns(["knee_flexion_l"]))
    kept = ~labels.trial_id.isin(lost).to_numpy()
    labels, curves = (table[kept].reset_index(drop=True) for table in (labels, curves))

    folder, config = RunFolder(path), OmegaConf.create({"seed": 0, "analysis": settings})
    OmegaConf.save(config, path / "config.yaml")
    folder.write("trials", labels)
    write_conditions(folder, labels, {"kinematics": curves}, ContrastSettings(), config)
    write_groups(folder, labels, {"kinematics": curves}, AnalysisSettings(), 0)
    return Results(folder)


@pytest.mark.parametrize(
    ("turns", "design", "expected"),
    [
        ({"condition": ["flat", "uneven"]}, {}, "conditions"),
        ({"condition": ["slow", "fast"], "speed": [1, 2]}, {}, "identification"),
        ({"day": [1, 2]}, {}, "identification"),
        ({"day": [1, 2]}, {"question": "conditions"}, "conditions"),
        ({"day": [1, 2]}, {"groups": ["sham", "active"]}, "conditions"),
        ({"day": ["baseline", "6 months"]}, {}, "conditions"),
        ({"day": [1, 2, 3]}, {}, "conditions"),
        ({"day": [1]}, {"groups": ["control", "patient"]}, "groups"),
        ({"day": [1]}, {"question": "groups"}, "identification"),
    ],
)
def test_the_design_chooses_the_question(tmp_path, turns, design, expected):
    results = analysed(tmp_path, turns, **design)
    assert question(results) == expected
    assert 0 < len(findings(results)) <= 5


def test_a_controlled_trial_opens_with_the_difference_between_groups(tmp_path):
    turns, groups = {"condition": ["pre", "post"]}, ["control", "brace", "healthy", "brace"]
    results = analysed(tmp_path, turns, groups=groups, people=32, lost=["p1_1"])
    first, where, moved, within, *_ = findings(results)
    assert first.startswith(
        "From pre to post, the brace group changed differently from the control"
    )
    assert "(23 people" in first and "1 person missed a visit" in first
    assert "most in left knee flexion at 70% of the cycle (brace minus control: +" in where
    assert moved.startswith("The brace group moved away from the reference group")
    assert within.startswith("Gait changed in the brace group (15 people")

    page = Page(tmp_path, "Trial")
    conditions.add(page, results)
    gait_profile.add(page, results)
    html = page.write().read_text(encoding="utf-8")
    assert "Without post: p1." in html and "It uses left knee flexion." in html
    assert (tmp_path / f"figures/{conditions.picture(results)}.png").is_file()


def test_too_few_people_are_not_said_to_be_unchanged(tmp_path):
    results = analysed(tmp_path, {"condition": ["01", "02"]}, people=5)
    assert findings(results)[0] == (
        "Only 5 people had both condition 01 and condition 02. A test of the difference needs 6."
    )


def test_numbered_visits_are_called_days(tmp_path):
    results = analysed(tmp_path, {"day": [1, 2]}, groups=["healthy", "brace"], lost=["p1_1"])
    first, _, moved, *_ = findings(results)
    assert first.startswith("From day 1 to day 2, the brace group") and "(day 1)" in moved
    assert results["condition_missing"]["condition"].tolist() == ["day 2"]
    assert results.folder.read("conditions")["condition_a"].tolist() == ["1"]
