"""The layout of the original gait-signature code (Winner et al. 2024): one matrix of all trials."""

import hashlib
import io
import logging
import re
import threading
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from gaitsig.core.channels import JOINT_ANGLES, JOINTS, KNEE_FLEXIONS, PLANES, UNITS
from gaitsig.core.cohort import Cohort, Recording
from gaitsig.core.errors import GaitsigError, refusing
from gaitsig.core.events import contact_events
from gaitsig.core.trial import Trial
from gaitsig.io.cache import Cached
from gaitsig.io.conventions.knees import Knee, knee_signs
from gaitsig.io.conventions.options import ReadOptions
from gaitsig.io.conventions.raw import Raw
from gaitsig.io.reading import naming
from gaitsig.io.tables.encodings import to_utf8
from gaitsig.io.tables.limits import check_shape, read_file
from gaitsig.io.tables.mat_layout import check_layout
from gaitsig.io.tables.numbers import as_table, read_wide_row, to_number

logger = logging.getLogger(__name__)

RATE_HZ = 100.0
_CONDITIONS = {
    1: "slowest",
    2: "slow",
    3: "self_selected",
    4: "self_selected_overground",
    5: "intermediate",
    6: "fast",
    7: "below_transition",
    8: "transition",
    9: "above_transition",
}
_SWING_PHASES = {"l": 1, "r": 3}
_ASSUMED = (
    "the layout does not state its frontal, transverse and shear signs: y was taken as adduction, "
    "z as internal rotation, and the ground's x and y as rightward and forward"
)


def _layouts() -> dict[int, list[tuple[str, int]]]:
    """For each height of matrix, its rows' channels and signs: right before left."""
    sagittal, angles, kinetics = [], [], []
    for side in "rl":
        for joint, stems in JOINT_ANGLES.items():
            signs = (1, 1, -1) if joint == "ankle" else (1, -1, -1)
            sagittal.append((f"{stems[0]}_{side}", 1))
            angles += [(f"{stem}_{side}", sign) for stem, sign in zip(stems, signs, strict=True)]
        kinetics.append((f"grf_medial_{side}", -1 if side == "r" else 1))
        kinetics += [(f"grf_anterior_{side}", 1), (f"grf_vertical_{side}", 1)]
        for kind, signs in (("moment", (1, -1, -1)), ("power", (1, 1, 1))):
            kinetics += [
                (f"{joint}_{kind}_{plane}_{side}", sign)
                for joint in JOINTS
                for plane, sign in zip(PLANES, signs, strict=True)
            ]
    return {len(rows): rows for rows in (sagittal, angles, kinetics, angles + kinetics)}


LAYOUTS = _layouts()
_LAST_STACK: dict[tuple[str, str | None], Trial | GaitsigError] = {}
_LAST_STACK_LOCK = threading.Lock()


def read_emory(
    root: str | Path,
    *,
    options: ReadOptions | None = None,
    cache_dir: Path | None = None,
) -> Cohort:
    """The trials of a `DataStorage_*.csv` matrix, labelled by the `*_label.csv` files beside it.

    Args:
        root: The folder, or the matrix itself. Of several, the largest with angles is read.
        options: Only `encoding`, `decimal` and `knee_sign` apply.
        cache_dir: Where to keep the parsed matrix. By default it is parsed once per process.
    """
    options = options or ReadOptions()
    matrix = _find_matrix(Path(root).expanduser())
    labels = _labels(matrix.parent, options)
    phases = next((p for p in sorted(matrix.parent.glob("gaitphase_label.*")) if _usable(p)), None)
    read = partial(_read_stack, matrix, phases, len(labels), options)
    files = (matrix, phases) if phases else (matrix,)
    stack = Cached(read, cache_dir, str(matrix), files, (options, len(labels)))
    return Cohort(
        Recording(row, f"{matrix}#{index + 1}", partial(_cut, stack, index, len(labels)))
        for index, row in enumerate(labels)
    )


def _usable(phases: Path) -> bool:
    return phases.suffix in (".csv", ".mat")


def _find_matrix(root: Path) -> Path:
    found = [root] if root.is_file() else sorted(root.glob("DataStorage*.csv"))
    if not found:
        raise GaitsigError(
            f"{root} holds no DataStorage_*.csv. Set data.root to the matrix, or to the folder "
            "that has it and the *_label.csv files."
        )
    matrix = max(found, key=lambda file: ("kinematics" in file.name, file.stat().st_size))
    if len(found) > 1:
        logger.info("Reading %s. To read another matrix, name it in data.root.", matrix.name)
    return matrix


def _labels(folder: Path, options: ReadOptions) -> list[dict[str, Any]]:
    def lines(name: str) -> list[str]:
        if not (file := folder / f"{name}_label.csv").is_file():
            return []
        with naming(file):
            text = str(to_utf8(read_file(file), options.encoding)[0], "utf-8")
        return [cell for line in text.splitlines() if (cell := line.strip(' \t,;"'))]

    # MATLAB writes a name with one letter per cell.
    subjects = [re.sub(r'[,;\t"]', "", line) for line in lines("subjects") or lines("subject_num")]
    if not subjects:
        raise GaitsigError(
            f"{folder} has no subjects_label.csv or subject_num_label.csv. "
            "Put one, with one line per trial, beside the matrix."
        )
    labels: list[dict[str, Any]] = [{"subject": subject} for subject in subjects]
    for name in ("speeds", "trialtype"):
        values = [to_number(line) for line in lines(name)]
        if values and (len(values) != len(subjects) or np.isnan(values).any()):
            raise GaitsigError(
                f"{folder / name}_label.csv must hold a number for each of the {len(subjects)} "
                "trials, one per line, with no header."
            )
        per_metre = 100 if max(values, default=0) > 12 else 1  # the original's are in cm/s
        for row, value in zip(labels, values, strict=False):
            if name == "speeds":
                row["speed"] = value / per_metre
            else:
                row["condition"] = _CONDITIONS.get(int(value), "other")
    seen: Counter[str] = Counter()
    for row in labels:
        name = f"{row['subject']}_{row.get('condition', 'trial')}"
        seen[name] += 1
        row["trial_id"] = name if seen[name] == 1 else f"{name}_{seen[name]}"
    return labels


def _read_rows(file: Path, options: ReadOptions) -> np.ndarray:
    rows: list[np.ndarray] = []
    with naming(file):
        content = to_utf8(read_file(file), options.encoding)[0]
        for number, line in enumerate(io.BytesIO(content), 1):
            if line.strip(b" \t,;\r\n"):
                rows.append(read_wide_row(line, number, options.decimal).astype(np.float32))
                check_shape(len(rows[0]), len(rows))
        if len({len(row) for row in rows}) != 1:
            raise GaitsigError("it is empty, or its rows differ in length. Export it again.")
    return np.array(rows)


def _read_phases(file: Path, options: ReadOptions) -> np.ndarray:
    if file.suffix == ".csv":
        return _read_rows(file, options)
    with naming(file):
        check_layout(stored := read_file(file))
    # SciPy has no one error for a file that it cannot read.
    with refusing(f"{file}: it cannot be read", "Save it as CSV", Exception):
        content = loadmat(io.BytesIO(stored))
        return next(np.array(v, float) for k, v in content.items() if not k.startswith("__"))


def _read_stack(matrix: Path, phases: Path | None, n_trials: int, options: ReadOptions) -> Trial:
    """All trials end to end, as one."""
    rows = _read_rows(matrix, options)
    stated = re.match(r"DataStorage_(\d+)_", matrix.name)
    length = int(stated[1]) if stated else rows.shape[1] // n_trials
    if len(rows) not in LAYOUTS or rows.shape[1] != n_trials * length:
        raise GaitsigError(
            f"{matrix}: it is {rows.shape[0]} by {rows.shape[1]}, but should have 6, 18, 42 or 60 "
            f"rows and {length} columns for each of the {n_trials} labelled trials. "
            "Check the label files, or list the trials in a manifest for data=files."
        )
    signed = {name: row * sign for (name, sign), row in zip(LAYOUTS[len(rows)], rows, strict=True)}
    remarks = Raw(notes=[_ASSUMED] if len(rows) > 6 else [])
    knees = [Knee(name, signed[name], stated=True) for name in KNEE_FLEXIONS if name in signed]
    for knee, sign in zip(knees, knee_signs(knees, options.knee_sign, remarks), strict=True):
        signed[knee.name] = knee.values * sign
    if phases:
        codes = _read_phases(phases, options)
        if codes.shape != (n_trials, length):
            raise GaitsigError(
                f"{phases}: it is {codes.shape}, but should have a row of {length} for each of "
                f"the {n_trials} trials. Correct or remove it."
            )
        for side, swing in _SWING_PHASES.items():
            known = np.isin(codes, (1, 2, 3, 4))
            signed[f"contact_{side}"] = np.where(known, codes != swing, np.nan).ravel()
    names = [name for name in UNITS if name in signed]
    values = np.array([signed[name] for name in names], dtype=np.float32).T
    notes, warnings = tuple(dict.fromkeys(remarks.notes)), tuple(remarks.warnings)
    return Trial(as_table(values, names), RATE_HZ, format="emory", notes=notes, warnings=warnings)


def _in_memory(stack: Cached) -> Trial | GaitsigError:
    """A fault is remembered too, so that a bad matrix is not parsed again for each trial."""
    key = (stack.key, stack.stamp())
    with _LAST_STACK_LOCK:
        if key not in _LAST_STACK:
            _LAST_STACK.clear()
            try:
                _LAST_STACK[key] = stack()
            except GaitsigError as error:
                _LAST_STACK[key] = GaitsigError(str(error))
        return _LAST_STACK[key]


def _cut(stack: Cached, index: int, n_trials: int) -> Trial:
    whole = _in_memory(stack)
    if isinstance(whole, GaitsigError):
        raise GaitsigError(str(whole))
    length = len(whole.signals) // n_trials
    values = whole.signals.iloc[index * length : (index + 1) * length].to_numpy(copy=True)
    signals = as_table(values, list(whole.signals))
    return replace(
        whole,
        signals=signals,
        events=contact_events(signals, RATE_HZ),
        source=f"{stack.source}#{index + 1}",
        checksum=hashlib.sha256(values.tobytes()).hexdigest(),
    )
