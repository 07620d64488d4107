"""The distance between two conditions, and what goes with it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import BLUE, INK, short, wrapped_panels

_MOST_PAIRS = 6


def add(page: Page, results: Results) -> None:
    page.section("Who changed most?")
    page.paragraph(
        f"For each person, the distance between their {results.mapped}s in two conditions says "
        "how much their gait changed. A change in a label is the first condition minus the second. "
        "Correlations over few people are exploratory, and do not show a cause. "
        f"{finding(results)}"
    )
    pairs = results["condition_distances"].groupby(["condition_a", "condition_b"], sort=False)
    for number, ((first, second), distances) in enumerate(pairs, start=1):
        page.heading(f"{first} against {second}")
        values = distances["distance"]
        page.paragraph(
            f"Over {say.people(len(values))}, the distance has median {values.median():.3g} and "
            f"runs from {values.min():.3g} to {values.max():.3g}."
        )
        if "correlations" not in results:
            continue
        tests = rows_where(results["correlations"], condition_a=first, condition_b=second)
        strongest = rows_where(tests, measure="distance").sort_values("p_value").head(3)
        if len(strongest) and number <= _MOST_PAIRS:
            people = results["condition_covariates"].merge(distances)
            caption = "The strongest correlations, chosen after seeing them. A point is a person."
            page.figure(_scatter(strongest, people), f"correlations_{number}", caption)
        if len(tests):
            caption = "Every correlation tested. The correction is for this pair of conditions."
            page.table(
                _table(tests, first), caption, file="correlations.csv", folded=len(tests) > 6
            )


def _scatter(tests: pd.DataFrame, people: pd.DataFrame) -> Figure:
    figure, grid = wrapped_panels(len(tests), 3, row_in=1.7)
    for axes, (_, test) in zip(grid, tests.iterrows(), strict=True):
        own = rows_where(people, covariate=test["covariate"], form=test["form"])
        line = np.polynomial.Polynomial.fit(own["value"], own["distance"], 1)
        axes.plot(own["value"], own["distance"], "o", color=BLUE)
        axes.plot(*line.linspace(2), color=INK, linewidth=1)
        axes.set_xlabel(short(say.covariate_name(test), 34))
        corrected = say.p_clause(test["p_bonferroni"])
        axes.set_title(f"r = {say.signed(test['r'], 2)}, corrected {corrected}")
    grid[0].set_ylabel("distance")
    return figure


def _table(tests: pd.DataFrame, first: str) -> pd.DataFrame:
    rows = [
        {
            "between": "distance" if test["measure"] == "distance" else f"speed in {first}",
            "and": say.covariate_name(test),
            "people": test["n_subjects"],
            "r": say.signed(test["r"], 2),
            "95% interval": f"{say.signed(test['ci_low'], 2)} to {say.signed(test['ci_high'], 2)}",
            "p": say.p_text(test["p_value"]),
            "corrected p": say.p_text(test["p_bonferroni"]),
            "tests": test["n_tests"],
        }
        for _, test in tests.sort_values(["measure", "p_value"]).iterrows()
    ]
    return pd.DataFrame(rows)


def finding(results: Results) -> str:
    if "correlations" not in results:
        return ""
    tests = rows_where(results["correlations"], measure="distance")
    if tests.empty:
        return ""
    n_pairs = tests.groupby(["condition_a", "condition_b"]).ngroups
    kept = tests[tests["p_bonferroni"] * n_pairs < 0.05]
    opening = f"Of {say.count(len(tests), 'correlation')} with the distance between conditions"
    if kept.empty:
        return f"{opening}, none survived Bonferroni's correction."
    best = kept.loc[kept["r"].abs().round(9).idxmax()]
    return (
        f"{opening}, {len(kept)} survived Bonferroni's correction. The strongest is with "
        f"{say.covariate_name(best)}, for {best['condition_a']} against {best['condition_b']} "
        f"(r = {say.signed(best['r'], 2)}, {say.people(best['n_subjects'])})."
    )


def methods(results: Results) -> str:
    return (
        f"The distance between a person's {results.mapped}s in two conditions was correlated "
        "with covariates by Pearson's r, with Bonferroni's correction within each pair of "
        "conditions and, for the summary, over the pairs. Intervals used Fisher's z, with the "
        "jackknife's standard error where that was larger."
    )
