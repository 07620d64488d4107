from itertools import product

import numpy as np
import pandas as pd
import pytest

from gaitsig import read_cohort
from gaitsig.core.channels import SAGITTAL
from gaitsig.core.events import event_times
from gaitsig.simulation.cohort import CohortDesign, simulate_cohort, simulate_trial
from tests.commands.running import run

DESIGN = CohortDesign(n_subjects=3, n_days=1, duration_s=8)


@pytest.fixture
def lab(tmp_path):
    for trial in simulate_cohort(DESIGN):
        file = tmp_path / "lab" / trial.labels["subject"] / f"{trial.labels['condition']}.csv"
        file.parent.mkdir(parents=True, exist_ok=True)
        table = trial.signals[list(SAGITTAL)]
        table.set_axis(pd.Index(table.index / 100, name="time")).to_csv(file)
    return tmp_path / "lab"


def test_a_bare_folder_gets_a_manifest_and_every_fault_is_shown(tmp_path, lab, capsys):
    (lab / "S001" / "<b>[red]torn.csv").write_text("time,knee_flexion_l\n0,1\n0.01,oops\n")
    folder = run(tmp_path / "out", "inspect", "data=files", "data.root=lab")
    assert folder.read("quality")["status"].value_counts().to_dict() == {"ok": 9, "excluded": 1}
    assert read_cohort(folder.path / "manifest.csv").labels["subject"].nunique() == 3
    assert "<b>[red]torn" in capsys.readouterr().out
    page = (folder.path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;[red]torn" in page and "oops" in page and "<b>[red]" not in page
    assert (folder.path / "figures/cycles.png").exists()


def test_features_need_no_network(tmp_path, lab):
    manifest = pd.DataFrame({"file": file, "subject": file.parent.name} for file in lab.glob("*/*"))
    manifest.to_csv(tmp_path / "trials.csv", index=False)
    settings = ["analysis.identification.trees=10", "analysis.identification.draws=3"]
    folder = run(tmp_path / "out", "features", "data=files", "data.manifest=trials.csv", *settings)
    truths = [simulate_trial(DESIGN, *key)[1] for key in product((1, 2, 3), [1], (1, 2, 3))]
    true = [np.diff(event_times(truth.events, "l")).mean() for truth in truths]
    assert sorted(folder.read("features")["stride_time_l_s"]) == pytest.approx(sorted(true), 0.02)
    assert {"gaitprint", "nonlinear"} <= set(folder.read("identification")["representation"])
    assert not (folder.path / "model.pt").exists() and (folder.path / "report.html").exists()
