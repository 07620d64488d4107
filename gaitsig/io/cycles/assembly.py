"""From a table of cycles to a trial: closed curves, both legs in one time, and a stride time."""

import numpy as np
import pandas as pd

from gaitsig.core.channels import HIP_FLEXIONS, KINEMATICS_3D, PATHS, SAGITTAL, SIDES
from gaitsig.core.cycles import ASSUMED_STRIDE_S, POINTS, Cycles
from gaitsig.core.errors import GaitsigError
from gaitsig.core.events import HEEL_STRIKE, TOE_OFF, event_table
from gaitsig.core.trial import Trial
from gaitsig.io.conventions.cycle_options import CycleOptions
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.conventions.standardise import standardise
from gaitsig.io.cycles.curves import GRID, Curve, names_a_mean, on_grid, stacked, without_mean
from gaitsig.io.cycles.finding import CLOSED, Layout, gap_share, repeated_columns
from gaitsig.io.cycles.legs import Curves, move_in_step, sides_of, strike_by_shape
from gaitsig.io.cycles.roles import is_spread
from gaitsig.io.cycles.timing import Timing, check_stride_times, take_timing

_SEAM = 0.1  # of the cycle, at each end: where a curve is bent so that its ends meet
_OPEN = 2 * CLOSED
_STRIKE_DOUBT = 0.2  # of the cycle; running and patients stay within it, a start at toe-off not


def cycle_trial(raw: Raw, layout: Layout, options: ReadOptions) -> Trial:
    timing = take_timing(raw, layout.cycles, options.cycles)
    _regrid(raw, layout)
    curves = {
        name: values.reshape(-1, len(GRID))
        for name, values in standardise(raw, options).items()
        if name not in PATHS  # a path over the ground does not come back to its start
    }
    if not curves:
        raise GaitsigError("it holds no curves over the gait cycle. Export it with them.")
    n_read = len(next(iter(curves.values())))
    usable = _usable(curves, raw)
    curves = {name: _closed(cycles[usable]) for name, cycles in curves.items()}
    strikes = _place_legs(curves, timing, options.cycles, raw)

    if "pelvic_tilt" not in curves and {"pelvic_tilt_l", "pelvic_tilt_r"} <= curves.keys():
        curves["pelvic_tilt"] = (curves.pop("pelvic_tilt_l") + curves.pop("pelvic_tilt_r")) / 2
        raw.notes.append("pelvic_tilt is the mean of the two sides' curves")

    stride_s = layout.stride_s if timing.stride_s is None else timing.stride_s
    if stride_s is None and options.cycles.stride_s is not None:
        stride_s = np.array([options.cycles.stride_s])
    if not (timed := stride_s is not None):
        raw.notes.append(f"no stride time is given, so {ASSUMED_STRIDE_S:g} s is assumed")
    stride_s = np.resize(ASSUMED_STRIDE_S if stride_s is None else stride_s, n_read)[usable]
    check_stride_times(stride_s)

    mean_s = float(stride_s.mean())
    moments = [(at, side, HEEL_STRIKE) for side, at in strikes.items()]
    moments += [
        ((strikes[s] + at) % 1, s, TOE_OFF) for s, at in timing.toe_off.items() if s in strikes
    ]
    events = [((n + at) * mean_s, *what) for n in range(len(stride_s)) for at, *what in moments]
    values = np.array([cycles.ravel() for cycles in curves.values()], dtype=np.float32).T
    return Trial(
        signals=pd.DataFrame(values, columns=list(curves), copy=False),
        rate_hz=POINTS / mean_s,
        events=event_table(events, "cycles"),  # type: ignore[arg-type]
        cycles=Cycles(tuple(stride_s.tolist()), timed, step_timed=timing.step is not None),
        angle_source="file" if curves.keys() & KINEMATICS_3D else "",
        notes=tuple(dict.fromkeys(["read as time-normalised gait cycles", *raw.notes])),
        warnings=tuple(dict.fromkeys(raw.warnings)),
    )


def _regrid(raw: Raw, layout: Layout) -> None:
    """Every cycle at 0, 1, … 100%, one below the other, also those that stood side by side."""
    if any(map(is_spread, raw.columns)):
        raw.notes.append("columns of SDs were left out")
    repeats = repeated_columns(raw)
    names = [name for name in raw.columns if not is_spread(name)]
    if not names:
        raw.columns = {}
        return
    table = np.column_stack([raw.columns[name] for name in names])
    cycles = [on_grid(table[rows], at) for rows, at in zip(*layout[:2], strict=True)]
    stems, numbers = zip(*(repeats.get(name, (name, -1)) for name in names), strict=True)
    plain = list(map(without_mean, stems))
    raw.units = {
        new: raw.units[old] for old, new in zip(names, plain, strict=True) if old in raw.units
    }
    in_order = sorted((place, at) for at, place in enumerate(_places(plain, numbers)))
    curves = [
        Curve(plain[at], values[:, at], cycle=place, is_mean=names_a_mean(names[at]))
        for place, at in in_order
        for values in cycles
    ]
    together = stacked(curves)
    raw.columns = together.columns
    raw.notes += together.notes
    del raw.columns["percent"]


def _places(channels: list[str], numbers: tuple[int, ...]) -> list[int]:
    """Which cycle each column holds, whatever the order of the columns.

    Channels may count differently, as with left strides 1, 3 and right strides 2, 4. But one whose
    numbers are all among another's lacks some of its cycles.
    """
    own: dict[str, set[int]] = {}
    for channel, number in zip(channels, numbers, strict=True):
        own.setdefault(channel, set()).add(number)
    counts = sorted({tuple(sorted(found)) for found in own.values()})
    fullest = {name: max(filter(own[name].issubset, counts), key=len) for name in own}
    return [fullest[name].index(number) for name, number in zip(channels, numbers, strict=True)]


def _usable(curves: Curves, raw: Raw) -> np.ndarray:
    """Which cycles are whole strides, of both legs if the file has both, and no copies."""
    telling = curves.keys() & HIP_FLEXIONS or curves.keys() & SAGITTAL
    n_cycles = len(next(iter(curves.values())))
    whole = np.ones(n_cycles, dtype=bool)
    if telling:
        by_cycle = np.stack([curves[name] for name in telling], axis=-1)
        whole = ~(np.array(list(map(gap_share, by_cycle))) > _OPEN)
    if not whole.any():
        raise GaitsigError(
            "its time-normalised curves end far from where they begin, as those of a stance phase "
            "do. Export whole gait cycles, from one heel strike to the next of the same foot."
        )
    if not whole.all():
        raw.warnings.append(f"left out {(~whole).sum()} cycles that end far from where they begin")
    known = [
        np.any([np.isfinite(curves[name]).any(axis=1) for name in names], axis=0)
        for names in sides_of(curves).values()
        if names
    ]
    paired = np.all([np.ones(n_cycles), *(side for side in known if side.any())], axis=0)
    if not (paired & whole).any():
        raise GaitsigError("none of its cycles holds both legs. Give each leg a cycle.")
    if not paired.all():
        raw.notes.append("cycles of one leg that have no partner in the other were left out")
    _, firsts = np.unique(
        np.nan_to_num(np.hstack(list(curves.values()))), axis=0, return_index=True
    )
    if len(firsts) < n_cycles:
        raw.warnings.append(f"left out {n_cycles - len(firsts)} exact copies of other cycles")
    return paired & whole & np.isin(np.arange(n_cycles), firsts)


def _closed(cycles: np.ndarray) -> np.ndarray:
    """A real stride ends a little off its start. The ends meet halfway; the rest is unchanged."""
    fade = 0.5 + 0.5 * np.cos(np.pi * np.minimum(GRID / _SEAM, 1))
    gaps = np.nan_to_num(cycles[:, -1:] - cycles[:, :1])
    return (cycles + gaps / 2 * (fade - fade[::-1]))[:, :-1]


def _place_legs(
    curves: Curves, timing: Timing, options: CycleOptions, raw: Raw
) -> dict[str, float]:
    """Where in the cycle each foot strikes. Separately normalised, the right leg is moved there."""
    names = sides_of(curves)
    step = round((timing.step or 0.5) * POINTS) / POINTS
    shown = {side: at for side in SIDES if (at := strike_by_shape(curves, side)) is not None}
    if not (names["l"] and names["r"]):
        strikes = {"r" if names["r"] else "l": 0.0}
    elif options.legs == "separate" or (options.legs == "auto" and move_in_step(curves)):
        for name in names["r"]:
            curves[name] = np.roll(curves[name], round(step * POINTS), axis=1)
        where = "where its events say" if timing.step else "half a cycle after the left"
        raw.notes.append(f"the legs were normalised separately, so the right was put {where}")
        strikes, shown = (
            {"l": 0.0, "r": step},
            shown | {s: at + step for s, at in shown.items() if s == "r"},
        )
    elif len(shown) == len(SIDES) and abs(shown["r"]) < abs(shown["l"]):
        raw.notes.append("the legs share one time, which starts at the right heel strike")
        strikes = {"l": 1 - step, "r": 0.0}
    else:
        raw.notes.append("the legs share one time, which starts at the left heel strike")
        strikes = {"l": 0.0, "r": step}
    misses = [abs((shown[s] - at + 0.5) % 1 - 0.5) for s, at in strikes.items() if s in shown]
    if misses and max(misses) > _STRIKE_DOUBT:
        raw.warnings.append(
            f"by its curves, a heel strike lies {max(misses):.0%} of a cycle from where it was "
            "taken to be. Check where the cycles start, the signs and data.cycles.legs"
        )
    return strikes
