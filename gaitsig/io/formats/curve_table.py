"""One trial's time-normalised cycles, from a table of labelled curves that may hold many trials."""

import numpy as np

from gaitsig.core.errors import GaitsigError, list_some
from gaitsig.core.sides import side_named
from gaitsig.io.conventions.cycle_options import CycleOptions, Role
from gaitsig.io.conventions.raw import Raw, Source
from gaitsig.io.cycles.axes import curve_names
from gaitsig.io.cycles.curves import GRID, Curve, names_a_mean, stacked, without_mean
from gaitsig.io.cycles.labelled import JOINTS, STEM, CurveTable, find_header, numbers_in, open_table
from gaitsig.io.cycles.timing import is_timing
from gaitsig.io.tables.text import compact

# A manifest's columns of these names say something about a trial, and do not choose its curves.
_NO_CHOICE: tuple[Role, ...] = ("side", "speed", "group", "affected_side", "stride_time", "cadence")


def matches(source: Source) -> bool:
    options = source.options.cycles
    return options.normalised is not False and find_header(source.sheet, options) is not None


def read(source: Source) -> Raw:
    options = source.options.cycles
    table, part = _chosen(open_table(source), dict(options.rows))
    sides = [side_named(cell) or "" for cell in table.cells("side")]
    if odd := {cell for cell in table.cells("side") if cell and not side_named(cell)}:
        raise GaitsigError(
            f"column {table.roles['side']!r} holds {list_some(sorted(odd))}. Write left and right, "
            "and name the affected side in a column affected_side."
        )
    variables, axes = _variables(table), list(table.cells("axis"))
    plain = list(map(without_mean, variables))
    names, notes = curve_names(plain, sides, axes, list(table.values), options.flexion_axis)
    trials = [table.labels[name] for name in table.labels if compact(name).startswith("trial")]
    cycles = list(zip(*trials, table.cells("cycle"), strict=True))
    means = [names_a_mean(v, *cycle) for v, cycle in zip(variables, cycles, strict=True)]
    curves = list(map(Curve, names, table.values, sides, cycles, means))
    curves += _timings(table, list(zip(sides, cycles, strict=True)), options)
    # The legs' cycles pair in turn, so the labels must set their order: 9 comes before 10.
    turn = {cycle: [(len(cell), cell) for cell in cycle] for cycle in cycles}
    raw = stacked(sorted(curves, key=lambda curve: turn[curve.cycle]))
    raw.notes += notes
    raw.part = part
    return raw


def _chosen(whole: CurveTable, asked: dict[str, str]) -> tuple[CurveTable, str]:
    """The curves with the labels that a manifest's row has too, and those labels in words."""
    asked = {name: asked[role] for role, name in whole.roles.items() if role in asked} | asked
    usable = whole.labels.columns.difference([whole.roles.get(role, STEM) for role in _NO_CHOICE])
    asked = {name: cell for name, cell in asked.items() if name in usable}
    rows = (whole.labels[list(asked)].to_numpy() == np.array([*asked.values()], object)).all(axis=1)
    part = ", ".join(f"{name} {cell}" for name, cell in asked.items())
    if not rows.any():
        raise GaitsigError(f"it has no curve with {part}. Spell them as the table does.")
    table = CurveTable(whole.labels[rows], whole.values[rows], whole.roles)
    for role in ("subject", "session", "condition", "day"):
        if len(found := table.cells(role).unique()) > 1:
            raise GaitsigError(
                f"it holds the curves of several trials ({table.roles[role]} {list_some(found)}). "
                "Give the table itself as data.manifest, or to read_cohort."
            )
    return table, part


def _variables(table: CurveTable) -> list[str]:
    """A column says what a curve is, or else the names of the columns that hold its values."""
    stems = table.labels[STEM]
    if "variable" in table.roles:
        named = zip(table.cells("variable"), stems, strict=True)
        several = stems.nunique() > 1
        return [f"{variable} {stem}" if several else variable for variable, stem in named]
    if stems.nunique() > 1 or stems.str.contains(JOINTS, case=False).any():
        return list(stems)
    raise GaitsigError(
        f"none of its columns ({list_some(table.labels.columns.drop(STEM))}) is known to name "
        'the curves. Say which does: data.cycles.columns="{variable: NAME}". '
        "For a recording, set data.cycles.normalised=false."
    )


def _timings(
    table: CurveTable, cycles: list[tuple[str, tuple[str, ...]]], options: CycleOptions
) -> list[Curve]:
    """Stride times and events, as flat curves beside each side's cycles."""
    curves = []
    for column in (name for name in table.labels if is_timing(name, options)):
        role = next((role for role, name in (options.columns or {}).items() if name == column), "")
        stated = dict(zip(cycles, numbers_in(table.labels[[column]])[:, 0], strict=True))
        for (side, cycle), value in stated.items():
            name = column if role else f"{side} {column}".strip()
            if not role or side == cycles[0][0]:  # a name from the settings cannot take a side
                flat = np.full(len(GRID), value)
                curves.append(Curve(name, flat, side, cycle, names_a_mean(*cycle)))
    return curves
