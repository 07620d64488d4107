from dataclasses import replace
from unittest import mock

import pandas as pd
import pytest
from omegaconf import OmegaConf

from gaitsig import Cohort, GaitsigError
from gaitsig.core.errors import Unsupported
from gaitsig.features import cohort as features
from gaitsig.io.datasets.manifest import read_cohort
from gaitsig.io.runs.folder import RunFolder
from gaitsig.pipeline.jobs.launch import CONFIGS
from gaitsig.pipeline.steps.comparators import write_comparators
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort
from gaitsig.simulation.export import Layout, export_cohort

COHORT = simulate_cohort(CohortDesign(n_subjects=2, n_days=1, speeds=(1.3,), duration_s=40))


def compare(path, cohort=COHORT, **settings):
    config = OmegaConf.merge(
        OmegaConf.load(CONFIGS / "features/default.yaml"), {"cache_dir": None} | settings
    )
    write_comparators(cohort, RunFolder(path), config)
    return RunFolder(path)


def keeping(trial, pattern):
    return replace(trial, signals=trial.signals.filter(regex=pattern))


def test_every_set_is_written(tmp_path):
    folder = compare(tmp_path, nonlinear=True, principal_movements=True)
    sizes = {name: table.shape[1] - 1 for name, table in folder.representations().items()}
    assert sizes == folder.metrics["features"]["sets"]
    assert (sizes["gaitprint"], sizes["discrete"]) == (73, 26)
    assert "distance_m" not in folder.representations()["gaitprint"]
    assert sizes["gaitprint+nonlinear"] == 73 + sizes["nonlinear"] > 73
    assert folder.metrics["features"]["event_sources"] == {"contacts": 2}
    assert "principal_movements" in folder.metrics["left_out"]
    assert list(folder.read("features"))[:7] == list(COHORT.labels)
    assert set(folder.read("strides")["trial_id"]) == set(COHORT.labels["trial_id"])


def test_a_feature_missing_from_one_trial_is_blank_and_explained(tmp_path, caplog):
    folder = compare(tmp_path, Cohort([keeping(COHORT[0], "flexion"), COHORT[1]]))
    assert folder.read("features")["step_width_l_cm"].isna().tolist() == [True, False]
    left_out = folder.read("features_left_out").set_index("feature").loc["step_width_l_cm"]
    assert left_out["trial_id"] == "S001_D01_T01"
    assert "step_width_l_cm" in folder.metrics["features"]["left_out"][left_out["reason"]]
    assert "different sources" in caplog.text


def test_nothing_to_compute_is_unsupported(tmp_path):
    with pytest.raises(Unsupported, match="No whole stride"):
        compare(tmp_path, Cohort([keeping(COHORT[0], "rotation")]))
    assert not RunFolder(tmp_path).representations()


def test_a_covariate_with_a_features_name_is_kept(tmp_path):
    trial = replace(COHORT[0], labels=COHORT[0].labels | {"distance_m": 400})
    table = compare(tmp_path, Cohort([trial])).read("features")
    assert table["distance_m_label"][0] == 400
    assert table["distance_m"][0] == pytest.approx(52, rel=0.05)


def test_cached_features_are_the_same_until_a_label_or_setting_changes(tmp_path, monkeypatch):
    export_cohort(
        CohortDesign(n_subjects=2, n_days=1, speeds=(1.3,), duration_s=8), tmp_path, Layout()
    )
    measured = mock.Mock(wraps=features.measure_passes)
    monkeypatch.setattr(features, "measure_passes", measured)

    def run(**settings):
        cohort = read_cohort(tmp_path / "trials.csv")
        folder = compare(tmp_path / "run", cohort, cache_dir=str(tmp_path / "cache"), **settings)
        return {file.name: file.read_bytes() for file in folder.path.glob("*.csv")}

    assert run() == run()
    assert measured.call_count == 2
    run(events="angles")
    assert measured.call_count == 4
    manifest = pd.read_csv(tmp_path / "trials.csv")
    manifest.assign(speed=[1.3, 1.4]).to_csv(tmp_path / "trials.csv", index=False)
    run()
    assert measured.call_count == 5


@pytest.mark.parametrize(
    "setting", [{"events": "video"}, {"sets": ["all"]}, {"n_jobs": 0}, {"conditions": ["shod"]}]
)
def test_a_bad_setting_names_its_key(tmp_path, setting):
    with pytest.raises(GaitsigError, match=f"features.{next(iter(setting))}"):
        compare(tmp_path, **setting)
