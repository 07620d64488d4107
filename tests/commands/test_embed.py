import html
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from gaitsig.core.channels import CONTACTS, SAGITTAL
from gaitsig.simulation.cohort import CohortDesign, JointChange, simulate_trial
from tests.commands.running import FEW_ANALYSES, QUICK, TINY_DATA, run

DESIGN = CohortDesign(n_subjects=30, speeds=(1.0, 1.4), duration_s=12)


def test_a_moved_run_gives_its_own_trials_back(tmp_path):
    trained = run(tmp_path / "run", "train", *TINY_DATA, *QUICK, "analysis.map=nonmetric")
    curves, positions = trained.signatures()[1], trained.read("map")
    shutil.rmtree(tmp_path / "checkpoints")
    trained.path.rename(tmp_path / "moved")
    embedded = run(tmp_path / "new", "embed", "run=moved", "data=demo", *TINY_DATA, "device=cpu")
    np.testing.assert_allclose(embedded.signatures()[1], curves, atol=1e-5)
    pd.testing.assert_frame_equal(embedded.read("map"), positions, atol=1e-4)
    best = embedded.read("matches").query("rank == 1")
    assert best["subject"].tolist() == embedded.read("trials")["subject"].tolist()

    later = run(
        tmp_path / "later",
        "embed",
        "run=moved",
        "data=demo",
        *TINY_DATA,
        "data.simulation.n_days=2",
    )
    page = html.unescape((later.path / "report.html").read_text(encoding="utf-8"))
    n_new = len(later.read("trials")) - len(curves)
    assert f"{len(curves)} are the run's own recordings" in page
    assert f"Of the {n_new} labelled" in page and f"of {n_new} trials of enrolled people" in page


@pytest.fixture(scope="module")
def enrolled(tmp_path_factory):
    design = [
        f"data.simulation.{s}" for s in ("n_subjects=30", "speeds=[1.0,1.4]", "duration_s=12")
    ]
    settings = [
        "data.channels=sagittal",
        "model.hidden_size=48",
        "trainer.max_steps=200",
        "model.lr=1e-2",
    ]
    settings += ["features.sets=[]", "change.reference={group:[young]}", *FEW_ANALYSES]
    return run(tmp_path_factory.mktemp("enrolled") / "run", "train", *design, *settings)


def third_visits(folder, enrolled, subjects, change=None):
    rows = []
    for subject in subjects:
        trial, _ = simulate_trial(DESIGN, subject, day=3, trial=1 + subject % 2, change=change)
        trial.signals[[*SAGITTAL, *CONTACTS]].to_csv(folder / f"{subject}.csv", index=False)
        rows.append(trial.labels | {"file": f"{subject}.csv", "rate_hz": 100})
    pd.DataFrame(rows).to_csv(folder / "visits.csv", index=False)
    return run(folder / "new", "embed", f"run={enrolled.path}", "data.manifest=visits.csv")


@pytest.mark.slow
def test_a_known_change_is_found_in_its_joint_and_phase(tmp_path, enrolled):
    folder = third_visits(tmp_path, enrolled, range(1, 11), JointChange("knee_flexion_l", -20))
    changes = folder.read("changes")
    found = changes["changed"] & (changes["channel"] == "knee_flexion_l")
    assert found.sum() >= 9 and set(changes["compared_with"]) == {"other days"}
    assert (
        changes["phase"][found].between(62, 85).all()
        and changes["difference"][found].between(-28, -10).all()
    )
    assert "knee_flexion_l" in (folder.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_unchanged_people_and_strangers_are_flagged_at_the_stated_rates(tmp_path, enrolled):
    folder = third_visits(tmp_path, enrolled, range(1, 71))
    changes, best = folder.read("changes"), folder.read("matches").query("rank == 1")
    assert len(changes) == 30 and changes["changed"].sum() <= binom.ppf(0.95, 30, 0.05)
    assert best["accepted"][30:].sum() <= binom.ppf(0.95, 40, 0.05)
    assert (best["subject"] == best["trial_id"].str[:4]).sum() > binom.ppf(0.999, 30, 1 / 30)


@pytest.mark.slow
def test_the_reference_group_lies_nearer_its_own_centroid(enrolled):
    distances = enrolled.read("reference_distances").merge(
        enrolled.read("trials")[["trial_id", "group"]]
    )
    assert distances.eval("ci_low < distance < ci_high and speed_matched").all()
    means = distances.groupby("group")[["distance", "n_reference"]].mean()
    assert means["n_reference"].to_dict() == {"young": 56, "older": 60}
    assert means["distance"]["young"] < means["distance"]["older"]


@pytest.mark.slow
def test_runners_are_named_at_a_speed_that_the_model_never_saw(tmp_path, reference):
    manifest = pd.read_csv(reference / "hamner/trials.csv")
    manifest = manifest.assign(
        trial_id=manifest["file"], file=f"{reference}/hamner/" + manifest["file"]
    )
    manifest.query("speed != 3").to_csv(tmp_path / "known.csv", index=False)
    manifest.query("speed == 3").assign(subject="unknown").to_csv(tmp_path / "new.csv", index=False)
    settings = ["data=files", "data.manifest=known.csv", "model.hidden_size=32", "features.sets=[]"]
    settings += ["trainer.max_steps=100"]
    run(tmp_path / "run", "train", *settings, *FEW_ANALYSES)
    best = (
        run(tmp_path / "new", "embed", "run=run", "data.manifest=new.csv")
        .read("matches")
        .query("rank == 1")
    )
    assert len(best) == 10 and (best["subject"] == best["trial_id"].str[:9]).sum() >= 9
