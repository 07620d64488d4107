"""The map, with each person's speed line, and the distances within and between people."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gaitsig.analysis.maps import AXES
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import BLUE, FAINT, GREY, SPEED_COLOURS, legend, look, panels, short
from gaitsig.report.views import map_views

_MOST_NAMED = 36
People = tuple[np.ndarray, list[str]]  # each trial's person as a number, and their names


def add(page: Page, results: Results) -> None:
    table, fit = results["map"], results.section("map")
    positions, lines = table[AXES].to_numpy(), _speed_lines(results)
    page.section("The map")
    text = f"Each trial is a point, and similar {results.mapped}s lie close together."
    if share := fit.get("variance_share"):
        text += f" The three axes hold {say.percent(share, 0)} of their variance."
    page.paragraph(
        f"{text} Stress, which is 0 for a perfect map, is {fit['stress']:.2f} for the distances "
        f"and {fit['stress_nonmetric']:.2f} for their order; above about 0.2, read the map as a "
        "rough sketch. Identification does not use it."
    )
    about_lines = ""
    if np.isfinite(lines).any():
        about_lines = " A line is the speed model of one person, over the speeds they walked."
    page.views(
        map_views(results, positions, lines),
        f"Drag to turn, and point at a trial to name it.{about_lines}",
    )
    caption = f"The map from two sides.{about_lines}"
    if len(results.people[1]) > _MOST_NAMED:
        caption += " Each person's mean stands out from the grey trials."
    page.figure(draw(positions, results.people, results.speeds, lines), "map", caption)
    if "umap1" in table:
        figure, (axes,) = panels(height_in=3.6)
        _by_person(axes, results.people, table[["umap1", "umap2"]].to_numpy())
        axes.set(xlabel="umap1", ylabel="umap2")
        _name_people(figure, axes, results.people[1])
        page.figure(figure, "umap", "UMAP keeps neighbours together. Its distances mean little.")
    if "distances" in results:
        _add_distances(page, results)


def _speed_lines(results: Results) -> np.ndarray:
    """(people, 2, 3): the model's position at each person's lowest and highest speed."""
    codes, names = results.people
    if "speed_residuals" not in results or results.speeds is None:
        return np.full((len(names), 2, len(AXES)), np.nan)
    fitted = results["speed_residuals"].pivot(index="trial_id", columns="axis", values="fitted")
    fitted = fitted.reindex(results["trials"]["trial_id"])[AXES].reset_index(drop=True)
    by_speed = fitted.iloc[np.argsort(results.speeds)]
    people = by_speed.groupby(codes[by_speed.index])
    return np.stack([people.first(), people.last()], axis=1)


def draw(
    positions: np.ndarray, people: People, speeds: np.ndarray | None, lines: np.ndarray
) -> Figure:
    rows = 1 if speeds is None else 2
    figure, grid = panels(rows, 2, height_in=0.6 + 2.7 * rows)
    for index, axes in enumerate(grid):
        pair = [0, 1 + index % 2]
        points = positions[:, pair]
        if index < 2:
            _by_person(axes, people, points)
        else:
            dots = axes.scatter(
                *points.T, c=speeds, cmap=SPEED_COLOURS, s=_size(points), linewidths=0
            )
        axes.add_collection(LineCollection(list(lines[:, :, pair]), colors=GREY, lw=0.6, zorder=0))
        axes.set(xlabel=AXES[0], ylabel=AXES[pair[1]])
        axes.set_aspect("equal", adjustable="datalim")  # it is a map of distances
    grid[0].set_title("by person")
    _name_people(figure, grid[0], people[1])
    if rows == 2:
        grid[2].set_title("by speed")
        figure.colorbar(dots, cax=grid[3].inset_axes((1.03, 0.1, 0.03, 0.8)), label="speed (m/s)")
    return figure


def _by_person(axes: Axes, people: People, points: np.ndarray) -> None:
    codes, names = people
    marks = {"linestyle": "", "markersize": _size(points) ** 0.5, "markeredgewidth": 0}
    if len(names) > _MOST_NAMED:  # no palette tells so many apart
        axes.plot(*points.T, marker="o", color=FAINT, zorder=-1, **marks)
        means = pd.DataFrame(points).groupby(codes).mean()
        axes.plot(means[0], means[1], "o", color=BLUE, markersize=3, markeredgewidth=0)
        return
    for person in range(len(names)):
        axes.plot(*points[codes == person].T, alpha=0.85, **marks, **look(person))


def _name_people(figure: Figure, axes: Axes, names: list[str]) -> None:
    if len(names) <= _MOST_NAMED:
        labels = [short(name, 14) for name in names]
        columns = min(len(names), 9, 75 // (max(map(len, labels)) + 3))
        spacing = {"handletextpad": 0, "columnspacing": 0.8, "fontsize": 7}
        figure.legend(axes.lines, labels, loc="outside lower center", ncols=columns, **spacing)


def _size(points: np.ndarray) -> float:
    return 16 if len(points) < 600 else 5


def _add_distances(page: Page, results: Results) -> None:
    row = rows_where(results["distances"], space="signature").iloc[0]
    taught = row.get("n_taught_left_out")
    page.heading("Within and between people")
    page.paragraph(
        f"For {row['n_subjects_closer']} of {say.people(row['n_subjects'])}, their own trials lie "
        "nearer each other, on average, than those of any other person"
        f"{' (among trials not used to teach identity)' if taught else ''}. "
        f"The median distance is {row['median_within']:.3g} within a "
        f"person and {row['median_between']:.3g} between people. A pair from one person is the "
        f"closer in {say.percent(row['share_smaller'])} of comparisons.{_test_of_people(row)}"
    )
    if taught:
        page.note(
            f"This leaves out {say.count(taught, 'trial')} that taught the network who people "
            "are. On the map they lie close together because it was trained to put them there."
        )
    caption = "Distances between all pairs of trials. Each histogram sums to 1."
    page.figure(_histograms(results["distance_histogram"]), "distances", caption)


def _test_of_people(row: pd.Series) -> str:
    if pd.isna(p_value := row.get("p_people")):
        return ""
    return (
        f" People {'differ' if p_value < 0.05 else 'do not clearly differ'} by more than their own "
        f"{'days' if row['across_days'] else 'trials of one day'} do ({say.p_clause(p_value)}, "
        "counting each person once)."
    )


def _histograms(table: pd.DataFrame) -> Figure:
    figure, grid = panels(1, 2, height_in=2.3)
    titles = {"signature": "in all dimensions", "map": "on the map"}
    for axes, (space, title) in zip(grid, titles.items(), strict=True):
        bins = rows_where(table, space=space)
        edges = [*bins["low"], bins["high"].iloc[-1]]
        within, between = (bins[name] / bins[name].sum() for name in ("n_within", "n_between"))
        axes.stairs(within, edges, fill=True, color=BLUE, alpha=0.8, label="within a person")
        axes.stairs(between, edges, color=GREY, hatch="/////", label="between people")
        axes.set_xlabel(f"distance {title}")
    grid[0].set_ylabel("share of pairs")
    legend(figure, grid[0])
    return figure
