"""`report.html`: the page of a run."""

import pandas as pd

from gaitsig.analysis.settings import Question
from gaitsig.io.runs.dictionary import DICTIONARY_FILE, plain, tables_in
from gaitsig.io.runs.folder import RunFolder
from gaitsig.report import wording as say
from gaitsig.report.findings import ANSWERS, findings, picture, question
from gaitsig.report.methods import methods
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.sections import (
    conditions,
    contrasts,
    data,
    features,
    first_impression,
    gait_map,
    gait_profile,
    groups,
    identification,
    movements,
    network,
    reference,
    reliability,
    signatures,
    speed,
    verification,
)
from gaitsig.report.style import style

# Each section, and the tables of which it needs at least one.
_SECTIONS = {
    data.add: ["trials"],
    conditions.add: ["conditions"],
    gait_profile.add: ["gait_profile", "condition_reference"],
    contrasts.add: ["condition_distances"],
    reference.add: ["reference_distances"],
    network.add: ["training", "prediction", "variance_explained"],
    signatures.add: ["trials"],
    gait_map.add: ["map"],
    identification.add: ["identification"],
    verification.add: ["verification"],
    speed.add: ["speed_effect", "speed_model"],
    features.add: ["features"],
    reliability.add: ["reliability"],
    groups.add: ["groups"],
    movements.add: ["principal_movements"],
}
_MOST_NEEDED = ("signatures", "quality", "features", "map")  # after the answers to the question


@style()
def write_report(folder: RunFolder) -> None:
    results = Results(folder)
    page = Page(
        folder.path,
        "Gait features" if results.curves is None else "Gait signatures",
        subtitle=f"{say.count(len(results['trials']), 'trial')} of "
        f"{say.people(len(results.people[1]))}",
        synthetic=results.synthetic,
    )
    page.section("Findings")
    asked = question(results)
    if asked == "identification":
        page.tiles(first_impression.tiles(results))
    page.bullets(findings(results))
    page.preview(picture(results))
    for add, tables in _SECTIONS.items():
        if any(name in results for name in tables):
            add(page, results)
    data.add_left_out(page, results)
    page.section("Methods")
    for paragraph in methods(results):
        page.paragraph(paragraph)
    if versions := results.section("versions"):
        table = pd.DataFrame({"software": list(versions), "version": list(versions.values())})
        page.table(table, "Software versions.", file="metrics.json", folded=True)
    _add_files(page, folder, asked)
    page.write()


def _add_files(page: Page, folder: RunFolder, asked: Question) -> None:
    about = {
        file: plain(f"{table.about} One row per {table.row}.")
        for file, table in tables_in(folder.path).items()
    }
    first = [f"{name}.csv" for name in (*ANSWERS[asked], *_MOST_NEEDED) if folder.has(name)][:3]
    page.section("Files")
    page.paragraph("Most studies need only these:")
    page.bullets([f"{file}: {about.pop(file)}" for file in first])
    page.paragraph(
        f"{DICTIONARY_FILE} gives the meaning and unit of every column. The folder figures holds "
        "each figure as PDF and PNG, and metrics.json holds the headline results."
    )
    others = pd.DataFrame({"file": list(about), "content": list(about.values())})
    page.table(others, "The other tables.", folded=True)
