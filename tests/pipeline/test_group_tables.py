import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

from gaitsig.analysis.settings import AnalysisSettings
from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import curve_columns
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.steps import gait_map, groups
from gaitsig.pipeline.steps.results import check_analysis
from scripts.calibrations.cohorts import draw_cohort


@pytest.fixture
def cohort():
    drawn = draw_cohort(8, np.random.default_rng(0), features=100)
    labels = drawn.labels.assign(group=np.where(drawn.person % 2, "01", "02"))
    return labels, {"kinematics": pd.DataFrame(drawn.values, columns=curve_columns(["knee"]))}


def test_the_tables_have_their_documented_columns(tmp_path, cohort):
    folder = RunFolder(tmp_path)
    groups.write_groups(folder, *cohort, AnalysisSettings(), seed=0)
    assert {name: " ".join(folder.read(name)) for name in groups.OUTPUTS} == {
        "reliability": "representation feature icc ci_low ci_high n_subjects",
        "groups": "representation balanced_accuracy ci_low ci_high chance p_value n_subjects "
        "n_groups probes_seen auc auc_ci_low auc_ci_high",
        "group_predictions": "representation subject group predicted_group",
        "group_baseline": "representation covariates n_subjects auc_baseline baseline_ci_low "
        "baseline_ci_high auc_combined p_value adds",
        "group_curves": "group_a group_b channel phase mean_a mean_b difference ci_low ci_high t "
        "p_corrected differs",
    }


def test_what_the_data_cannot_support_is_left_out_with_a_reason(tmp_path, cohort):
    labels = cohort[0].drop_duplicates("subject").drop(columns="speed")
    folder, tables = RunFolder(tmp_path), {"other": cohort[1]["kinematics"].loc[labels.index]}
    groups.write_groups(folder, labels, tables, AnalysisSettings(), seed=0)
    left_out = folder.metrics["left_out"]
    assert left_out.keys() == {"reliability", "group_baseline", "group_curves"}
    assert "second day" in left_out["reliability"] and folder.has("groups")


def test_an_unknown_covariate_is_named(cohort):
    analysis = {"identification": {}, "groups": {"covariates": ["speed", "age"]}}
    with pytest.raises(GaitsigError, match=r"groups.covariates: 'age' is not a cov.*day, speed"):
        check_analysis(OmegaConf.create({"analysis": analysis}), cohort[0])


def test_taught_trials_do_not_count_as_close_together(tmp_path, cohort):
    labels, values = cohort[0], cohort[1]["kinematics"].to_numpy()
    some, every = RunFolder(tmp_path / "some"), RunFolder(tmp_path / "every")
    gait_map.write_map(some, labels.assign(taught=labels.day == 1), values, AnalysisSettings(), 0)
    counts, row = labels[labels.day == 2].subject.value_counts(), some.read("distances").iloc[0]
    assert row.n_within == np.sum(counts * (counts - 1) // 2) and not row.across_days
    gait_map.write_map(every, labels.assign(taught=True), values, AnalysisSettings(), 0)
    assert "trained to" in every.metrics["left_out"]["distances"] and every.has("map")
