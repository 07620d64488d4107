"""The published model of speed on the map: its fit, people's own lines, checks and predictions."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from gaitsig.analysis.maps import AXES
from gaitsig.analysis.speed.effect import SpeedEffect
from gaitsig.report import wording as say
from gaitsig.report.page import Page, format_cell
from gaitsig.report.results import Results, rows_where
from gaitsig.report.sections import speed_effect
from gaitsig.report.style import BLUE, GREY, INK, ORANGE, legend, panels

_CHECKS = {
    "normality_p": "are not normal",
    "spread_p": "change in spread with the fitted value",
    "curvature_p": "bend with speed, so a straight line is an approximation",
}
_GUESSES = {
    "error": "the speed model",
    "error_nearest_speed": "their trials at the nearest other speed",
    "error_person_mean": "the mean of their other trials",
}


def add(page: Page, results: Results) -> None:
    page.section("Speed")
    speed_effect.add(page, results)
    if "speed_model" not in results:  # it needs repeated trials, and the slope between people none
        trials = results["map"].assign(speed=results.speeds).dropna(subset="speed")
        figure = speed_effect.draw(SpeedEffect(results["speed_effect"], trials))
        page.figure(figure, "speed", "Each trial, with the slope between people.")
        return
    model = results["speed_model"]
    page.heading("The published model")
    page.paragraph(
        "On each axis of the map, a mixed model gives everyone the same slope with speed and each "
        "person their own level. Conditional R² includes those levels, so it is high whenever "
        "people differ. Marginal R² is what speed alone explains."
    )
    page.table(_model_table(model), "axis ~ speed + (1 | subject).", file="speed_model.csv")
    page.note(
        "Do not report this model's SE or p-value as a test. They are far too small when people "
        "have their own slopes or days differ, and are shown only for comparison with Winner et "
        "al. (2024)."
    )
    if len(failed := rows_where(model, converged=False)):
        page.note(f"The fit did not converge on {say.listing(failed['axis'])}. Do not use it.")
    if len(singular := rows_where(model, singular=True)):
        page.note(
            f"The fit is singular on {say.listing(singular['axis'])}: the spread between people is "
            "estimated as zero there, which leaves an ordinary regression."
        )
    caption = "Each trial less its person's level, with the common slope."
    page.figure(_trend(results), "speed", caption)
    if "speed_by_person" in results:
        _add_slopes(page, results)
    if "speed_held_out" in results:
        _add_held_out(page, results["speed_held_out"])
    page.heading("Residuals")
    page.paragraph(_checks(model))
    caption = "Residuals against fitted values, and against the quantiles of a normal distribution."
    page.figure(_residuals(results["speed_residuals"]), "speed_residuals", caption)


def _model_table(model: pd.DataFrame) -> pd.DataFrame:
    table = {
        "axis": model["axis"],
        "slope per m/s": model["slope"],
        "SE (too small)": model["slope_se"],
        "p (too small)": model["p_value"].map(say.p_text),
        "SD of people": model["sd_subject"],
        "SD of residuals": model["sd_residual"],
        "marginal R²": model["r2_marginal"].map("{:.3f}".format, na_action="ignore"),
        "conditional R²": model["r2_conditional"].map("{:.3f}".format, na_action="ignore"),
        "fit": np.select(
            [~model["converged"], model["singular"]], ["unconverged", "singular"], "ok"
        ),
    }
    return pd.DataFrame(table)


def _trend(results: Results) -> Figure:
    figure, grid = panels(1, 3, height_in=2.3, sharey=True)
    speeds = results["trials"].set_index("trial_id")["speed"]
    for axes, fit in zip(grid, results["speed_model"].itertuples(), strict=True):
        own = rows_where(results["speed_residuals"], axis=fit.axis)
        speed = speeds[own["trial_id"]].to_numpy()
        line = fit.intercept + fit.slope * speed
        axes.plot(speed, line + own["residual"], "o", color=BLUE, **_dots(len(own)))
        ends = [speed.argmin(), speed.argmax()]
        axes.plot(speed[ends], line[ends], color=INK)
        axes.set(title=fit.axis, xlabel="speed (m/s)")
    grid[0].set_ylabel("position")
    return figure


def _add_slopes(page: Page, results: Results) -> None:
    page.heading("Does everyone share the slope?")
    if "speed_by_person_mean" in results:
        means = results["speed_by_person_mean"]
        table = means[["axis"]].assign(people=means["n_subjects"])
        for name, title in [("slope", "mean slope per m/s"), ("r2", "mean R²")]:
            columns = means[[name, f"{name}_ci_low", f"{name}_ci_high"]].map(format_cell)
            table[title] = ["{} ({} to {})".format(*row) for row in columns.to_numpy()]
        caption = "The mean of people's own regressions, with 95% intervals."
        page.table(table, caption, file="speed_by_person_mean.csv")
    caption = "Top: each person's own regression."
    if "speed_bootstrap" in results:
        refits = results["speed_bootstrap"]
        caption += (
            f" Bottom: the middle 95% of the slopes of {len(refits):,} refits, each without one "
            "person and on a few random trials of the others. This shows how stable the fit is, "
            "and is not a confidence interval."
        )
        failed, singular = (~refits["converged"]).sum(), refits["singular"].sum()
        if failed or singular:
            caption += f" {failed:,} did not converge and are not drawn; {singular:,} are singular."
    else:
        caption = "Each person's own regression."
    page.figure(_slopes(results), "speed_slopes", caption)


def _slopes(results: Results) -> Figure:
    rows = 1 + ("speed_bootstrap" in results)
    figure, grid = panels(rows, 3, height_in=0.6 + 1.7 * rows, sharex="col")
    for column, fit in enumerate(results["speed_model"].itertuples()):
        own, axes = rows_where(results["speed_by_person"], axis=fit.axis), grid[column]
        for clear, label in [(True, "a person, p < 0.05"), (False, "a person, not clear")]:
            some = own[(own["p_value"] < 0.05) == clear]
            fill = BLUE if clear else "white"
            axes.plot(some["slope"], some["r2"], "o", color=BLUE, mfc=fill, mew=0.7, label=label)
        axes.set(title=fit.axis, ylim=(-0.05, 1.05))
        if rows == 2:
            refits = rows_where(results["speed_bootstrap"], axis=fit.axis, converged=True)
            for size, slopes in refits.groupby("n_trials")["slope"]:
                grid[3 + column].plot(slopes.quantile([0.025, 0.975]), [size, size], BLUE, lw=3)
            grid[3 + column].set_yticks(refits["n_trials"].unique())
            grid[3 + column].margins(y=0.2)
        for axes in grid[column::3]:
            axes.axvline(0, color=GREY, linewidth=0.6)
            axes.axvline(fit.slope, color=ORANGE, linestyle="--", lw=1, label="the mixed model")
        axes.set_xlabel("slope per m/s")
    for axes, label in zip(grid[::3], ["R²", "trials per person"], strict=False):
        axes.set_ylabel(label)
    legend(figure, grid[0])
    return figure


def _add_held_out(page: Page, held_out: pd.DataFrame) -> None:
    errors = held_out[list(_GUESSES)].dropna()
    if errors.empty:
        return
    page.heading("Predicting an unmeasured speed")
    best = _GUESSES[errors.mean().idxmin()]
    page.paragraph(
        "Each person's trials at one speed were held out, and their position predicted from the "
        f"rest. The smallest mean error came from {best}. The map itself was made from all trials. "
        "speed_predictions.csv places each person at other speeds."
    )
    table = {
        "prediction from": list(_GUESSES.values()),
        "mean error": errors.mean(),
        "median error": errors.median(),
    }
    caption = f"Distance on the map from the true position, over {say.count(len(errors), 'trial')}."
    page.table(pd.DataFrame(table), caption, file="speed_held_out.csv")


def _checks(model: pd.DataFrame) -> str:
    faults = [
        f"On {say.listing(axes)} the residuals {fault}."
        for column, fault in _CHECKS.items()
        if len(axes := model["axis"][model[column] < 0.01])
    ]
    opening = (
        "The residuals were screened at p < 0.01 for shape, even spread and straightness, counting "
        "each person once."
    )
    if model[list(_CHECKS)].isna().all(axis=None):
        return "No fit could be screened."
    return " ".join([opening, *(faults or ["Nothing stood out."])])


def _residuals(table: pd.DataFrame) -> Figure:
    figure, grid = panels(2, 3, height_in=3.7)
    for column, axis in enumerate(AXES):
        own, top, bottom = rows_where(table, axis=axis), grid[column], grid[3 + column]
        dots = {"color": BLUE, **_dots(len(own))}
        top.plot(own["fitted"], own["residual"], "o", **dots)
        top.axhline(0, color=INK, linewidth=0.8)
        top.set(title=axis, xlabel="fitted")
        normal = stats.norm.ppf((np.arange(len(own)) + 0.5) / len(own))
        bottom.plot(normal, own["residual"].sort_values(), "o", **dots)
        bottom.plot(normal[[0, -1]], normal[[0, -1]] * own["residual"].std(), color=INK, lw=0.8)
        bottom.set_xlabel("normal quantile")
    for axes in grid[::3]:
        axes.set_ylabel("residual")
    return figure


def _dots(count: int) -> dict:
    few = count < 600
    return {"ms": 3 if few else 1.8, "alpha": 0.6 if few else 0.35, "mew": 0, "rasterized": not few}


def methods(results: Results) -> str:
    text = (
        f"{speed_effect.methods(results)} Following Winner et al. (2024), each axis was described "
        "by a maximum-likelihood model with a fixed effect of speed and a random intercept for "
        "each person."
    ).lstrip()
    if "speed_bootstrap" in results:
        refits = results["speed_bootstrap"]
        text += (
            f" The model was refitted without each person in turn, on {refits['repeat'].max()} "
            f"random choices each of {say.listing(refits['n_trials'].unique())} trials per person."
        )
    return text
