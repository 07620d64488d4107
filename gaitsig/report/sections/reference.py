"""Each trial's distance from a reference group."""

from gaitsig.report.page import Page
from gaitsig.report.results import Results


def add(page: Page, results: Results) -> None:
    if "reference_distances" not in results or "distance" not in results["reference_distances"]:
        return
    page.section("Distance from the reference")
    page.paragraph(
        "How far each trial lies from the centroid of the others in the reference group, at "
        "matched speed where that is known."
    )
    table = results["reference_distances"].sort_values("distance", ascending=False)
    shown = table.filter(["trial_id", "subject", "distance", "ci_low", "ci_high", "extrapolated"])
    caption = "The farthest first, with intervals over strides."
    page.table(shown, caption, file="reference_distances.csv", max_rows=100)
