import joblib
import pandas as pd
import pytest
import yaml
from hydra_plugins.hydra_joblib_launcher import _core as joblib_launcher

from gaitsig.models.devices.choice import free_device
from gaitsig.representations import CONTROLS
from tests.commands.running import (
    QUICK,
    TINY_DATA,
    call,
    in_new_process,
    jobs,
    program,
    run,
    train_py,
)

SMALL = [*TINY_DATA, *QUICK]


def test_a_multirun_and_its_comparison(tmp_path):
    call(tmp_path, "train", "-m", *SMALL, "model.hidden_size=8,16", "seed=0,1")
    (sweep,) = (tmp_path / "outputs").iterdir()
    checkpoints = {tmp_path / job.metrics["checkpoints"] for job in jobs(sweep)}
    assert not any("search" in job.metrics for job in jobs(sweep))
    assert len(checkpoints) == 4 and all((path / "best.ckpt").exists() for path in checkpoints)

    folder = run(tmp_path / "compared", "compare", f"sweep={sweep}")
    runs, pairs = folder.read("runs"), folder.read("agreement")
    assert list(runs)[:4] == ["run", "seed", "model.hidden_size", "status"]
    losses = sorted(job.metrics["objective"]["value"] for job in jobs(sweep))
    assert runs["val_loss"].tolist() == pytest.approx(losses, rel=1e-14)  # pandas 2 reads no better
    for job in jobs(sweep):
        row, scored = runs.set_index("run").loc[job.path.name], job.metrics["identification"]
        assert pd.isna(row["accuracy_covnet_untrained"])
        for name in set(CONTROLS) - {"covnet_untrained"}:
            assert row[f"accuracy_{name}"] == pytest.approx(scored["accuracies"][name])
    assert pairs.query("only_seed_differs")[["run", "other_run"]].values.tolist() == [
        ["0", "1"],
        ["2", "3"],
    ]
    assert "Seeds agree" in (folder.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_parallel_jobs_share_a_cache_and_survive_a_failure(tmp_path):
    run(tmp_path / "cohort", "simulate", *(key.removeprefix("data.") for key in TINY_DATA))
    settings = ["parallel=joblib", "data=files", "data.manifest=cohort/trials.csv", *QUICK]
    done = in_new_process(
        tmp_path, train_py("-m", *settings, "model.lr=1e6,1e-3", "output_dir=sweep"), status=1
    )
    assert "diverged" in done.stderr and "Traceback" not in done.stderr
    assert [job.metrics["status"] for job in jobs(tmp_path / "sweep")] == ["failed", "finished"]
    cache = tmp_path / ".cache/gaitsig"
    assert len(list(cache.glob("*.npz"))) == 8
    assert len(list(cache.glob("walks/*.npz"))) == 8 + 1  # the first trial is also surveyed alone
    runs = run(tmp_path / "compared", "compare", "sweep=sweep").read("runs")
    assert runs["status"].tolist() == ["finished", "failed"]


def test_a_job_holds_its_gpu_for_the_network_only(tmp_path, monkeypatch):
    free = []

    def probe(*_):
        with free_device(2, tmp_path / "sweep") as index:
            free.append(index == 0)

    def on_the_cpu(trainer):
        trainer.update(accelerator="cpu", devices=1)

    monkeypatch.setattr("gaitsig.pipeline.jobs.device.count_gpus", lambda: 1)
    monkeypatch.setattr("gaitsig.pipeline.jobs.device._try_device", on_the_cpu)
    for stage in ("write_signatures", "write_comparators"):
        monkeypatch.setattr(f"gaitsig.pipeline.commands.train.{stage}", probe)
    settings = ["trainer.accelerator=auto", "exclusive_device=true", "output_dir=sweep"]
    call(tmp_path, "train", "-m", *SMALL[:-1], *settings)
    assert free == [False, True]


def test_the_slurm_config_composes(tmp_path, capsys):
    call(tmp_path, "train", "parallel=slurm", "hydra.launcher.partition=gpu", "--cfg", "hydra")
    launcher = yaml.safe_load(capsys.readouterr().out)["hydra"]["launcher"]
    assert launcher["_target_"].endswith("SlurmLauncher") and launcher["gpus_per_node"] == 1


@pytest.mark.parametrize(
    ("programs", "cause"), [([], "srun"), (["srun", "sbatch"], "invalid partition")]
)
def test_slurm_absent_or_refusing_is_a_plain_error(tmp_path, monkeypatch, programs, cause):
    monkeypatch.setenv("PATH", str(tmp_path))  # so that no real cluster is asked
    for name in programs:
        program(tmp_path, name, "echo invalid partition >&2; exit 1")
    with pytest.raises(SystemExit, match=f"(?s)SLURM did not run.*{cause}.*parallel=joblib"):
        call(tmp_path, "train", "-m", "parallel=slurm", "seed=0,1")


def test_a_search_minimises_the_validation_error_past_a_failure(tmp_path):
    search = ["search=optuna", "hydra.sweeper.n_trials=4", "model.lr=choice(1e-2,1e6)"]
    call(tmp_path, "train", "-m", *search, *SMALL, "output_dir=sweep")
    metrics = [job.metrics for job in jobs(tmp_path / "sweep")]
    best = yaml.safe_load((tmp_path / "sweep/optimization_results.yaml").read_text())["best_value"]
    assert len(metrics) == 4 and {m["status"] for m in metrics} == {"finished", "failed"}
    assert best == min(m["training"]["val_loss"] for m in metrics if "training" in m)


def test_a_search_in_which_all_trials_fail_is_a_plain_error(tmp_path):
    with pytest.raises(SystemExit, match="every trial of the search failed"):
        call(tmp_path, "train", "search=optuna", "hydra.sweeper.n_trials=2", "patience=soon")


def test_a_search_gives_the_launcher_as_many_trials_as_it_can_run(tmp_path, monkeypatch):
    rounds, launch = [], joblib_launcher.launch

    def launch_in_this_process(launcher, job_overrides, initial_job_idx):
        rounds.append(len(job_overrides))
        launcher.joblib["n_jobs"] = 1
        return launch(launcher, job_overrides, initial_job_idx)

    monkeypatch.setattr(joblib_launcher, "launch", launch_in_this_process)
    search = ["search=optuna", "hydra.sweeper.n_trials=3", "objective=error_rate"]
    call(tmp_path, "train", "-m", "parallel=joblib", *search, *SMALL, "output_dir=sweep")
    assert rounds == [2, 1]
    for job in jobs(tmp_path / "sweep"):
        assert job.metrics["search"] == {"objective": "error_rate", "uses_probes": True}


@pytest.mark.parametrize(
    ("settings", "at_once"),
    [
        ([], 1),
        (["parallel=joblib", "hydra.launcher.n_jobs=-1"], joblib.cpu_count()),
        (["parallel=slurm"], 4),
        (["parallel=slurm", "hydra.launcher.array_parallelism=2"], 2),
        (["parallel=slurm", "hydra.sweeper.n_jobs=9"], 9),
    ],
)
def test_the_size_of_a_searchs_rounds(tmp_path, capsys, settings, at_once):
    shown = ["--cfg", "hydra", "--package", "hydra.sweeper", "--resolve"]
    call(tmp_path, "train", "search=optuna", *settings, *shown)
    assert yaml.safe_load(capsys.readouterr().out)["n_jobs"] == at_once
