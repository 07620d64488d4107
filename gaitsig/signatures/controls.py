"""Representations that need no training. A signature has to beat them to show that it learned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gaitsig.core.signature_table import curve_columns, signature_table
from gaitsig.gait.walk import Walk
from gaitsig.models.predictor import Predictor
from gaitsig.signatures.model import SignatureModel


def control_tables(
    model: SignatureModel, untrained: Predictor, walks: Sequence[Walk], fitted: Sequence[bool]
) -> dict[str, pd.DataFrame]:
    """`untrained`, `kinematics` and `mean_posture`, each with `trial_id` first."""
    ids = pd.DataFrame({"trial_id": [walk.labels["trial_id"] for walk in walks]})
    kept = len(model.basis.components)
    _, curves = SignatureModel.fit(
        untrained.to(model.network.device).eval(),
        model.scaler,
        model.sampling,
        replace(model.extraction, n_components=kept),
        walks,
        fitted,
        "Untrained control",
    )
    channels = model.sampling.channels
    cycles = pd.DataFrame(
        np.stack([walk.cycle.ravel() for walk in walks]),
        columns=curve_columns(channels),
    )
    postures = pd.DataFrame(
        [walk.values.mean(axis=0, dtype=float) for walk in walks],
        columns=[f"{name}_mean" for name in channels],
    )
    return {
        "untrained": signature_table(ids, curves[:, :kept]),
        "kinematics": ids.join(cycles),
        "mean_posture": ids.join(postures),
    }
