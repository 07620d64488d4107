"""`report.html`: the page of a run."""

from gaitsig.io.run_folder import RunFolder
from gaitsig.report.findings import findings
from gaitsig.report.page import Page
from gaitsig.report.results import Results


def write_report(folder: RunFolder) -> None:
    results = Results(folder)
    page = Page(folder.path, "Gait signatures", synthetic=results.synthetic)
    page.section("Findings")
    page.bullets(findings(results))
    page.write()
