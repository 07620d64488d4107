"""The GPU's code path, on a pretend device that is as strict as CUDA."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import torch

from gaitsig.io.runs.folder import RunFolder
from gaitsig.models.devices.builds import TORCH
from gaitsig.models.dropout import Dropout
from tests.commands.running import CHECKOUT, QUICK, TINY_DESIGN, run
from tests.devices import on_device

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not torch.__version__.startswith(TORCH), reason=f"needs torch {TORCH}"),
]

CONFIGS = sorted((CHECKOUT / "configs/model").glob("*.yaml"))
MODELS = [file.stem for file in CONFIGS if "_target_" in file.read_text(encoding="utf-8")]


@pytest.fixture(scope="module")
def elsewhere():
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        yield lambda function, *arguments: process.submit(function, *arguments).result()


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """Of `train` and of `embed`, for a model. Training takes more than one epoch."""
    cohort = tmp_path_factory.mktemp("device") / "cohort"
    run(cohort, "simulate", *(f"simulation.{setting}" for setting in TINY_DESIGN))
    data = [f"data.manifest={cohort}/trials.csv", f"data.cache_dir={cohort}/cache", "data.n_jobs=1"]
    steps = ["trainer.max_steps=54", "trainer.max_epochs=2"]
    return lambda model: ([f"model={model}", "data=files", *data, *QUICK, *steps], data)


@pytest.fixture(scope="module")
def on_cpu(tmp_path_factory, settings):
    @cache
    def trained(model):
        # A device uses torch's dropout, so the same seed gives the same masks only with that.
        with patch.object(Dropout, "forward", torch.nn.Dropout.forward):
            return run(tmp_path_factory.mktemp(model) / "run", "train", *settings(model)[0])

    return trained


@pytest.mark.parametrize("has_float64", [True, False], ids=["as CUDA", "without float64"])
@pytest.mark.parametrize("model", MODELS)
def test_a_model_trains_resumes_and_embeds_as_on_the_cpu(
    tmp_path, elsewhere, settings, on_cpu, model, has_float64
):
    counts = elsewhere(on_device.train_resume_and_embed, tmp_path, *settings(model), has_float64)
    trained, embedded, expected = (
        RunFolder(tmp_path / "run"),
        RunFolder(tmp_path / "new"),
        on_cpu(model),
    )
    assert min(counts) > 50 and trained.metrics["training"]["device"] == "pretend:0"
    assert len(trained.read("training")) > 1
    for folder in (trained, embedded):
        np.testing.assert_allclose(folder.signatures()[1], expected.signatures()[1], atol=2e-3)
    for name, table in expected.representations().items():
        pd.testing.assert_frame_equal(trained.representations()[name], table, atol=2e-3)


@pytest.mark.parametrize("bug", on_device.BUGS)
def test_a_planted_bug_is_found(tmp_path, elsewhere, settings, bug):
    with pytest.raises((RuntimeError, TypeError), match=r"two devices|no float64"):
        elsewhere(on_device.with_bug, bug, tmp_path, *settings("gru"), False)


@pytest.mark.parametrize("mistake", on_device.MISTAKES)
def test_the_device_refuses_what_cuda_does(elsewhere, mistake):
    with pytest.raises((RuntimeError, TypeError), match=r"pretend|cuDNN"):
        elsewhere(on_device.make_mistake, mistake)


def test_the_device_counts_operations_and_waits(elsewhere):
    counts = elsewhere(on_device.counts_of_a_known_program)
    assert counts == {"operations": 7, "synchronisations": 3}
