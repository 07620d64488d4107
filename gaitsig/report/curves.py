"""Two mean curves and their difference, in words and pictures, for groups and conditions alike."""

from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.core.affected_side import MEANING
from gaitsig.core.channels import UNITS
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import BLUE, FAINT, GREY, INK, ORANGE, panels, short

_ALL_DRAWN, _CHOSEN_DRAWN = 6, 4  # channels


def sides(curves: pd.DataFrame) -> list[str]:
    """The columns that name what `mean_a` and `mean_b` belong to."""
    return ["group_a", "group_b"] if "group_a" in curves else ["condition_a", "condition_b"]


def strongest_pairs(curves: pd.DataFrame, count: int = 1) -> list[pd.DataFrame]:
    pairs = [pair for _, pair in curves.groupby(sides(curves), sort=False)]
    return sorted(pairs, key=lambda pair: -round(pair["t"].abs().max(), 6))[:count]


def where(curves: str, pair: pd.DataFrame | None, affected: bool) -> str:
    """How many channels differ, and the largest difference; the clearest if their units differ."""
    if pair is None:
        return ""
    if (differing := pair[pair["differs"]]).empty:
        return f"{curves} do not clearly differ at any one point of the cycle."
    units = {UNITS.get(name) for name in differing["channel"].unique()}
    by = "difference" if len(units) == 1 and None not in units else "t"
    peak = differing.loc[differing[by].abs().round(9).idxmax()]
    first, second = peak[sides(pair)]
    return (
        f"{curves} differ in {differing['channel'].nunique()} of "
        f"{say.count(pair['channel'].nunique(), 'channel')}, "
        f"most{' clearly' * (by == 't')} in {say.channel(peak['channel'], affected)} at "
        f"{peak['phase']}% of the cycle ({second} minus {first}: "
        f"{say.amount(peak['difference'], peak['channel'])})."
    )


def how_to_read(results: Results) -> str:
    origin = results.section("data").get("aligned_to")
    start = f"The cycle starts at {origin}. " if origin else ""
    return (
        "The chance of any false difference, over all channels, phases and pairs, is held at 5%. "
        "The curves are not adjusted for speed or other covariates. "
        f"{start}{MEANING * results.by_affected_side}"
    )


def add_stretches(page: Page, curves: pd.DataFrame, file: str, affected: bool) -> None:
    keys = [name for name in curves if name.startswith(("condition_", "group_"))]
    rows = []
    for (*names, channel), own in curves[curves["differs"]].groupby([*keys, "channel"], sort=False):
        peak = own.loc[own["difference"].abs().idxmax()]
        pairs = "; ".join(f"{b} minus {a}" for a, b in zip(names[::2], names[1::2], strict=True))
        spans = ", ".join(f"{a} to {b}" if a < b else f"{a}" for a, b in _stretches(own["phase"]))
        largest = say.amount(peak["difference"], channel)
        rows.append((pairs, say.channel(channel, affected), spans, largest, peak["phase"]))
    if rows:
        columns = ["comparison", "channel", "% of the cycle", "largest difference", "at %"]
        table = pd.DataFrame(rows, columns=columns)
        page.table(table, "Every stretch that differs.", file=file, folded=len(table) > 8)


def caption(pair: pd.DataFrame, top: str) -> str:
    chosen = pair["channel"].nunique() > _ALL_DRAWN
    return (
        f"{'The channels that differ most clearly. ' * chosen}Top: {top}. Bottom: the difference, "
        "with a 95% band for all curves together. They differ in the shaded stretches."
    )


def curves_figure(pair: pd.DataFrame, affected: bool = False, top_label: str = "mean") -> Figure:
    strength = pair["t"].abs().groupby(pair["channel"], sort=False).max()
    if len(strength) > _ALL_DRAWN:
        strength = strength[strength.rank(method="first", ascending=False) <= _CHOSEN_DRAWN]
    first, second = (short(name) for name in pair[sides(pair)].iloc[0])
    units = {say.unit(channel) for channel in strength.index}
    shared = units.pop() if len(units) == 1 else ""
    figure, grid = panels(2, len(strength), height_in=3.6, sharex=True)
    for axes in grid[len(strength) + 1 :] if shared else []:
        axes.sharey(grid[len(strength)])
        axes.tick_params(labelleft=False)
    for channel, top, bottom in zip(strength.index, *grid.reshape(2, -1), strict=True):
        own, unit = rows_where(pair, channel=channel), "" if shared else say.unit(channel)
        top.plot(own["phase"], own["mean_a"], color=BLUE)
        top.plot(own["phase"], own["mean_b"], color=ORANGE, linestyle="--")
        title = short(say.channel(channel, affected), 32) + f" ({unit})" * bool(unit)
        top.set_title(fill(title, 84 // len(strength)))
        band = own["ci_low"], own["ci_high"]
        bottom.fill_between(own["phase"], *band, color=GREY, alpha=0.4, linewidth=0)
        bottom.plot(own["phase"], own["difference"], color=INK)
        bottom.plot([0, 100], [0, 0], color=INK, linewidth=0.5)
        bottom.set(xlabel="% of the cycle", xlim=(0, 100), xticks=[0, 50, 100])
        for start, stop in _stretches(own.loc[own["differs"], "phase"]):
            for axes in (top, bottom):
                axes.axvspan(start - 0.5, stop + 0.5, color=FAINT, linewidth=0, zorder=0)
    unit = f" ({shared})" * bool(shared)
    grid[0].set_ylabel(top_label + unit)
    grid[len(strength)].set_ylabel(f"{short(second, 14)} − {short(first, 14)}{unit}")
    figure.legend(grid[0].lines, [first, second], loc="outside lower center", ncols=2)
    return figure


def intervals_figure(rows: pd.DataFrame, column: str, label: str, null: float) -> Figure:
    """Each representation's value, between its `ci_low` and `ci_high`."""
    figure, (axes,) = panels(height_in=0.9 + 0.28 * len(rows))
    places = range(len(rows))
    axes.hlines(places, rows["ci_low"], rows["ci_high"], color=BLUE)
    axes.plot(rows[column], places, "o", color=BLUE)
    axes.axvline(null, color=GREY, linestyle=":", linewidth=1)
    axes.set_yticks(places, [short(name) for name in rows["representation"]])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"{label}, with its 95% interval")
    return figure


def _stretches(phases: pd.Series) -> list[tuple[int, int]]:
    """The first and last phase of each unbroken run."""
    runs = phases.groupby((phases.diff() != 1).cumsum())
    return list(zip(runs.first(), runs.last(), strict=True))
