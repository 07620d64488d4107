"""The signatures and variables of Winner et al. 2024, against an independent implementation."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from gaitsig.analysis.identification import IdentificationSettings, identify, match


@pytest.fixture(scope="module")
def emory(reference):
    labels = pd.read_csv(reference / "emory/trials.csv")
    full, flat = (
        pd.DataFrame(loadmat(reference / f"emory/signatures_{name}.mat")["GaitSigs"])
        for name in ("3d", "2d")
    )
    return labels, {
        "3d_10": full.iloc[:, :1000],
        "3d_25": full,
        "2d_6": flat.iloc[:, :600],
        "discrete": pd.read_csv(reference / "emory/discrete_26.csv", index_col=0),
        "spatiotemporal": labels.loc[:, "step_length_l":"cadence_r"],
    }


def percent(emory, name, method, sizes):
    labels, tables = emory
    settings = IdentificationSettings(
        exclude=("YA004", "YA006", "YA015"),
        protocols=("k_trials",),
        methods=(method,),
        gallery_sizes=sizes,
    )
    accuracy = identify(labels, {name: tables[name]}, settings).accuracy()
    return 100 * accuracy.query("rank == 1").accuracy.to_numpy()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("3d_10", [85.3, 97.1, 99.7]),
        ("2d_6", [59.9, 82.7, 92.9]),
        ("discrete", [57.2, 81.6, 92.2]),
        ("spatiotemporal", [27.4, 39.3, 49.0]),
    ],
)
def test_svm_accuracy_by_enrolled_trials(emory, name, expected):
    np.testing.assert_array_less(abs(percent(emory, name, "svm", (1, 2, 4)) - expected), [2, 2, 1])


@pytest.mark.parametrize(
    ("name", "method", "expected"),
    [
        ("3d_10", "speed_adjusted", 92.4),
        ("2d_6", "speed_adjusted", 69.0),
        ("3d_10", "cosine", 86.3),
        ("3d_25", "cosine", 93.1),
    ],
)
def test_accuracy_from_one_trial(emory, name, method, expected):
    assert percent(emory, name, method, (1,)).item() == pytest.approx(expected, abs=2)


def test_one_trial_is_enough_with_speed_and_25_components(emory):
    assert percent(emory, "3d_25", "speed_adjusted", (1,)).item() >= 97


def test_enrolling_everybody_at_one_pace_does_not_mislead_the_match(emory):
    labels, table = emory[0], emory[1]["3d_25"]
    slow = labels.condition == "slow"
    found = match(table[slow], labels[slow], table[~slow], labels[~slow], top=1)
    assert np.mean(found.subject.to_numpy() == labels.subject[~slow].to_numpy()) >= 0.97
