import json
import signal
import subprocess
import time

import numpy as np
import pytest

from gaitsig.io.run_folder import RunFolder
from tests.commands.running import QUICK, TINY_DATA, call, run, train_py

SMALL = [*TINY_DATA, *QUICK]


def test_a_run_stopped_three_ways_and_resumed_ends_as_one_left_alone(tmp_path):
    settings = [*SMALL, "trainer.max_steps=120"]
    last, command = tmp_path / "checkpoints/stopped/last.ckpt", [*settings, "output_dir=stopped"]
    for stop, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        saved = last.exists() and last.stat().st_mtime_ns
        process = subprocess.Popen(
            train_py(*command),
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background jobs ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while process.poll() is None and (last.exists() and last.stat().st_mtime_ns) == saved:
            time.sleep(0.01)
        process.send_signal(stop)
        _, said = process.communicate(timeout=120)
        assert process.returncode == status and "Traceback" not in said, said
        assert stop == signal.SIGKILL or "resume=stopped" in said
        assert not (tmp_path / "stopped/training.csv").exists()
        command = ["resume=stopped"]

    with pytest.raises(SystemExit, match=r"began with model\.lr"):
        call(tmp_path, "train", "resume=stopped", "model.lr=1")
    with pytest.raises(SystemExit, match="not those that stopped began with"):
        call(tmp_path, "train", "resume=stopped", "data.channels=sagittal")
    with pytest.raises(SystemExit, match="not those that stopped began with"):
        call(tmp_path, "train", "resume=stopped", "data.unseen_people=0.5")
    call(tmp_path, "train", "resume=stopped")
    resumed, alone = (
        RunFolder.open(tmp_path / "stopped"),
        run(tmp_path / "alone", "train", *settings),
    )
    np.testing.assert_array_equal(resumed.signatures()[1], alone.signatures()[1])


def test_a_failure_after_training_does_not_cost_the_model(tmp_path, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr("gaitsig.pipeline.train.SignatureModel", None)
        with pytest.raises(AttributeError):
            run(tmp_path / "run", "train", *SMALL)
    monkeypatch.setattr("lightning.Trainer.fit", None)  # so it cannot train again
    call(tmp_path, "train", "resume=run")
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert metrics["status"] == "finished" and (tmp_path / "run/model.pt").exists()


def test_moved_checkpoints_are_found_and_another_runs_are_not_taken(tmp_path):
    curves = run(tmp_path / "run", "train", *SMALL).signatures()[1]
    (tmp_path / "checkpoints").rename(tmp_path / "moved")
    (tmp_path / "run").rename(tmp_path / "first")
    run(tmp_path / "run", "train", *SMALL, "seed=1")  # takes the name checkpoints/run
    with pytest.raises(SystemExit, match="checkpoint_dir="):
        call(tmp_path, "train", "resume=first")
    assert RunFolder.open(tmp_path / "first").metrics["status"] == "finished"
    call(tmp_path, "train", "resume=first", "checkpoint_dir=moved")
    np.testing.assert_array_equal(RunFolder.open(tmp_path / "first").signatures()[1], curves)
