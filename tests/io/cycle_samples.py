"""Two gait cycles from formulas, in each layout that laboratories keep time-normalised data in."""

import io

import numpy as np
import pandas as pd
from scipy.io import savemat

STEMS = {"Hip": "hip_flexion", "Knee": "knee_flexion", "Ankle": "ankle_dorsiflexion"}
SIDES = {"l": "Left", "r": "Right"}
CYCLES = (0, 1)


def curve(joint, side, cycle, share):
    """At a share of the leg's own cycle. The right leg is 3° more flexed, and a later cycle 1°."""
    angle = 2 * np.pi * np.asarray(share)
    shape = {
        "Hip": 10 + 20 * np.cos(angle + 0.3),
        "Knee": 24 + 20 * np.cos(angle - 4.6) + 14 * np.cos(2 * angle - 2.7),
        "Ankle": 6 * np.sin(angle) - 7 * np.sin(2 * angle),
    }[joint]
    return (shape + 3 * (side == "r") + cycle).round(4)


def expected(cycles=CYCLES, step=0.5):
    """As a trial holds them: 100 rows for each, with the right heel strike at `step`."""
    share = np.arange(100) / 100
    return pd.DataFrame(
        {
            f"{stem}_{side}": np.concatenate(
                [curve(joint, side, n, share - step * (side == "r")) for n in cycles]
            )
            for joint, stem in STEMS.items()
            for side in SIDES
        }
    )


def one_cycle(cycle=0, points=101, lag=0.0, endpoint=True):
    """With `lag` 0 each leg starts at its own heel strike; with 0.5 they share one time."""
    share = np.linspace(0, 1, points, endpoint=endpoint)
    columns = {
        f"{stem}_{side}": curve(joint, side, cycle, share - lag * (side == "r"))
        for joint, stem in STEMS.items()
        for side in SIDES
    }
    return pd.DataFrame({"percent": (100 * share).round(4)} | columns)


def stacked(points=101):
    return pd.concat([one_cycle(n, points).assign(cycle=n + 1) for n in CYCLES])


def side_by_side():
    parts = [one_cycle(n).set_index("percent").add_suffix(f"_{n + 1}") for n in CYCLES]
    return pd.concat(parts, axis=1).reset_index()


def tidy(points=101):
    """One row for each point of each curve."""
    share = np.linspace(0, 1, points)
    return pd.concat(
        pd.DataFrame(
            {"side": word, "joint": joint, "stride": n + 1, "percent": (100 * share).round(4)}
            | {"value": curve(joint, side, n, share)}
        )
        for n in CYCLES
        for side, word in SIDES.items()
        for joint in STEMS
    )


def row_per_curve(points=101, **labels):
    """Flexion is on the second axis, and the other two move a tenth as far."""
    share = np.linspace(0, 1, points)
    return pd.DataFrame(
        labels
        | {"Side": side.upper(), "VariableName": f"{joint}Angles", "Dim": dim}
        | {"StrideID": 10 * n + (side == "r")}
        | {f"GC_{100 * at:g}": round(x * (1 if dim == 2 else 0.1), 4) for at, x in values}
        for n in CYCLES
        for side in SIDES
        for joint in STEMS
        for dim in (1, 2, 3)
        if (values := list(zip(share, curve(joint, side, n, share), strict=True)))
    )


def visual3d_columns():
    share = np.linspace(0, 1, 101)
    return [
        [
            *(f"walk{n}.c3d", f"{side.upper()}{joint}Angle", "LINK_MODEL_BASED", "ORIGINAL", axis),
            *curve(joint, side, n, share) * (1 if axis == "X" else 0.1),
        ]
        for n in CYCLES
        for side in SIDES
        for joint in STEMS
        for axis in "XYZ"
    ]


def visual3d(signals=None):
    columns = [["", "", "", "", "ITEM", *range(1, 102)], *(signals or visual3d_columns())]
    return "".join("\t".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def workbook(frame):
    frame.to_excel(stream := io.BytesIO(), index=False)
    return stream.getvalue()


def mat(variables, *, compressed=False):
    savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


def _cycles(joint, side):
    return np.column_stack([curve(joint, side, n, np.linspace(0, 1, 101)) for n in CYCLES])


def mat_structs():
    legs = {
        word: {joint: {"sagittal": _cycles(joint, side).T} for joint in STEMS}
        for side, word in SIDES.items()
    }
    return mat({"gait": legs, "note": "walking"})


def mat_cells():
    """As Visual3D writes them: for each signal, a cell of (points, XYZ) for each cycle."""
    variables = {}
    for side in SIDES:
        for joint in STEMS:
            cell = variables[f"{side.upper()}{joint}Angle"] = np.empty((len(CYCLES), 1), object)
            for n, values in enumerate(_cycles(joint, side).T):
                cell[n, 0] = np.outer(values, [1, 0.1, 0.1])
    return mat(variables, compressed=True)


def mat_labelled():
    names = [f"{stem}_{side}" for stem in STEMS.values() for side in SIDES]
    data = np.stack([_cycles(joint, side) for joint in STEMS for side in SIDES], axis=1)
    return mat({"data": data, "labels": np.array(names, object)})


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


LAYOUTS = {
    "stacked.csv": lambda: csv(stacked()),
    "stacked_51.csv": lambda: csv(stacked(51), sep=";", decimal=","),
    "stacked_100.csv": lambda: csv(stacked(100)),
    "stacked_bare.csv": lambda: csv(stacked().drop(columns=["percent", "cycle"])),
    "stacked_labelled.csv": lambda: csv(stacked(51).assign(subject="a", condition="shod", age=7)),
    "stacked.xlsx": lambda: workbook(stacked(51)),
    "side_by_side.csv": lambda: csv(side_by_side()),
    "tidy.csv": lambda: csv(tidy(51)),
    "curves.csv": lambda: csv(row_per_curve()),
    "curves_sorted.csv": lambda: csv(row_per_curve().astype({"Dim": float}).sort_index(axis=1)),
    "curves_51.xlsx": lambda: workbook(row_per_curve(51)),
    "visual3d_cycles.txt": visual3d,
    "structs.mat": mat_structs,
    "cells.mat": mat_cells,
    "labelled.mat": mat_labelled,
}
