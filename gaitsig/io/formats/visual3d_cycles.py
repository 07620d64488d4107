"""Visual3D's normalised export: a column for each signal, axis and cycle, from one file or many."""

import numpy as np

from gaitsig.core.sides import left_right_pairs
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.cycles.curves import Curve, names_a_mean, on_grid, stacked, without_mean
from gaitsig.io.cycles.roles import is_spread
from gaitsig.io.cycles.timing import is_timing
from gaitsig.io.formats import visual3d

_NO_CURVES = ("METRIC", "TARGET", "FRAME_NUMBERS", "EVENT_LABEL")


def matches(source: Source) -> bool:
    """One cycle of each signal looks like a recording, and is told from one by its shape."""
    if source.options.cycles.normalised is False or not visual3d.matches(source):
        return False
    start, columns = visual3d.header(source)
    n_rows = sum(bool(row) for row in source.sheet.head[start:])
    signals = [(name, axis) for _, name, *_, axis in columns[1:]]
    several = len(set(signals)) < len(signals) or any(kind == "P2D" for _, _, kind, *_ in columns)
    if several and n_rows not in source.options.cycles.sizes:  # the head of wide lines is short
        n_rows = bytes(source.sheet.between(start)).strip().count(b"\n") + 1
    return several and n_rows in source.options.cycles.sizes


def read(source: Source) -> Raw:
    signals = visual3d.read_signals(source, remarks := Raw())
    if not signals or len(signals[0].values) not in source.options.cycles.sizes:
        return visual3d.read(source)
    curves, gridded = [], on_grid(np.column_stack([signal.values for signal in signals])).T
    # A leg's signals pair within their file. The legs pair in turn, as a pass may give only one.
    pairs = left_right_pairs(signal.name for signal in signals)
    sides = dict.fromkeys(pairs, "l") | dict.fromkeys(pairs.values(), "r")
    for (file, name, kind, folder, axis, stored), values in zip(signals, gridded, strict=True):
        if kind == "METRIC" and is_timing(name, source.options.cycles):
            curves.append(Curve(name, np.full_like(values, stored[0]), "timing", file))
        elif kind not in _NO_CURVES and not is_spread(f"{name} {folder} {axis}"):
            plain, is_mean = without_mean(name), names_a_mean(name, folder, axis)
            side = sides.get(name, "")
            curves.append(Curve(f"{plain}_{without_mean(axis)}", values, side, file, is_mean))
    raw = stacked(sorted(curves, key=lambda curve: curve.cycle), visual3d.VOCABULARY)
    raw.notes.append(visual3d.NOTE)
    raw.warnings += remarks.warnings
    return raw
