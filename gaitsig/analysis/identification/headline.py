"""The few figures that a reader meets first."""

from typing import Any

import pandas as pd

CONTROLS = ("untrained", "kinematics", "mean_posture")


def headline(accuracy: pd.DataFrame, comparisons: pd.DataFrame | None) -> dict[str, Any]:
    """The first representation, protocol and method, at rank 1 with the fewest enrolled trials.

    Few trials leave the most room between representations. The choice never looks at the results.
    """
    figures = _figures(accuracy, comparisons)
    unseen = accuracy[accuracy["protocol"] == "k_trials_unseen"]
    return figures | ({"unseen": _figures(unseen, comparisons)} if len(unseen) else {})


def _figures(accuracy: pd.DataFrame, comparisons: pd.DataFrame | None) -> dict[str, Any]:
    lead = accuracy.iloc[0]
    case = ["protocol", "gallery_size", "method"]

    def alike(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table[case] == lead[case]).all(axis=1)]

    controls = {}
    if comparisons is not None:
        rivals = alike(comparisons)
        rivals = rivals[(rivals["representation"] == "signature") & rivals["versus"].isin(CONTROLS)]
        wanted = ["difference", "ci_low", "ci_high", "verdict"]
        controls = rivals.set_index("versus")[wanted].to_dict("index")
    peers = alike(accuracy[accuracy["rank"] == 1])
    own = [
        "representation",
        "accuracy",
        "ci_low",
        "ci_high",
        "n_subjects",
        "n_draws",
        "probes_seen",
    ]
    return {
        **lead[case + own].to_dict(),
        "chance": 1 / lead["n_enrolled"],
        "accuracies": dict(zip(peers["representation"], peers["accuracy"], strict=True)),
        "controls": controls,
        "beats_controls": all(c["verdict"] == "better" for c in controls.values())
        if controls
        else None,
    }
