"""Telling a stride from a pause, a missed step or a false one."""

import numpy as np
import pandas as pd

from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, EventTimes
from gaitsig.core.sides import opposite
from gaitsig.gait.phase.phaser import STRIDE_RANGE_S

_TOLERANCE = 1.4  # times its neighbours' median; a missed step makes 2
_NEIGHBOURS = 15


def whole_strides(times: EventTimes, side: str) -> np.ndarray:
    """For each interval between one foot's heel strikes, whether it is a single stride."""
    strikes = times[side, HEEL_STRIKE]
    time_s = np.diff(strikes)
    whole = (time_s > STRIDE_RANGE_S[0]) & (time_s < STRIDE_RANGE_S[1])
    for inner in [(side, TOE_OFF), (opposite(side), HEEL_STRIKE)]:
        whole &= np.diff(np.searchsorted(times[inner], strikes)) <= 1

    nearby = pd.Series(np.where(whole, time_s, np.nan)).rolling(_NEIGHBOURS, 1, center=True)
    ratio = time_s / nearby.quantile(0.5, interpolation="lower").to_numpy()
    # A false strike cuts a stride in two, and the longer part can pass for a stride.
    short = np.pad(ratio < 1 / _TOLERANCE, 1)
    cut = short[1:-1] | ((short[:-2] | short[2:]) & (ratio < 0.95))
    return whole & (ratio < _TOLERANCE) & ~cut
