"""The principal movements, and their paired comparison."""

import pandas as pd

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results


def add(page: Page, results: Results) -> None:
    if not (results.folder.path / "figures" / "principal_movements.png").is_file():
        return
    page.section("Principal movements")
    page.paragraph(
        "A principal component analysis of each trial's marker positions splits its motion into a "
        "few whole-body movements (Federolf et al. 2012)."
    )
    page.saved_figure("principal_movements", "The leading principal movements of one trial.")
    table = results["principal_movements"]
    measures = {"variance_share": "share of variance", "kantz_nats_per_s": "Kantz (nats/s)"}
    medians = table.groupby("movement")[list(measures)].median().rename(columns=measures)
    page.table(medians.reset_index(), "Medians over the trials.", file="principal_movements.csv")
    if "principal_movements_paired" in results:
        _add_paired(page, results["principal_movements_paired"])


def _add_paired(page: Page, paired: pd.DataFrame) -> None:
    first = paired.iloc[0]
    table = paired[["measure", "n_subjects", "difference", "ci_low", "ci_high", "cohen_dz"]]
    caption = f"Condition {first['condition_b']} minus {first['condition_a']}, within people."
    if uneven := first["n_subjects_markers_differ"]:
        caption += f" The markers differ between trials for {say.people(uneven)}: take care."
    table = table.assign(p_holm=paired["p_holm"].map(say.p_text))
    page.table(table, caption, file="principal_movements_paired.csv")
