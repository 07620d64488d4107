"""Whether gait changed between conditions or visits, where in the cycle, and in which group."""

import pandas as pd

from gaitsig.report import curves
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.treatment import Treatment

_GIVEN_SPEED = {"remains": "remains", "unclear": "no longer clear", "inseparable": "inseparable"}


def add(page: Page, results: Results) -> None:
    study = Treatment.of(results)
    found = study.found
    page.section("Visits" if found.by == "day" else "Conditions")
    page.paragraph(
        f"{study.whole_gait()} Each person counts once, and one test covers all the values of a "
        "representation. The effect size is the mean change over the SD of people's changes, "
        "like Cohen's d. A change in a small part of the gait gives a small one, however "
        "clear it is."
    )
    _add_tests(page, found.summary, study.name, "conditions.csv")
    if study.missing():
        lacking = found.missing.groupby("condition", sort=False)["subject"]
        names = " ".join(f"Without {level}: {say.listing(who)}." for level, who in lacking)
        page.note(f"{study.missing()} They count only in the pairs that they have. {names}")
    if found.summary["fitted_unevenly"].any():
        uneven = found.summary["representation"][found.summary["fitted_unevenly"]].unique()
        page.note(
            f"Do not rely on {say.listing(uneven)} here. Fitting saw more of one condition than of "
            "another, which alone can make them differ. Run without data.fit_on."
        )
    if study.pair_curves is None:
        page.figure(study.figure(), "conditions", "How much the whole gait changed.")
    else:
        page.heading("Where in the cycle?")
        page.paragraph(f"{study.where()} {curves.how_to_read(results)}")
        top = f"the means of {say.people(study.overall['n_subjects'])}"
        figure = curves.curves_figure(study.pair_curves, study.affected)
        page.figure(figure, "condition_curves", curves.caption(study.pair_curves, top))
        curves.add_stretches(page, found.curves, "condition_curves.csv", study.affected)
    if found.groups is not None:
        _add_groups(page, study)


def _add_groups(page: Page, study: Treatment) -> None:
    page.heading("Did the groups change differently?")
    page.paragraph(
        f"{study.groups()} {study.where_groups_differ()} {study.within_groups()} A change in one "
        "group and none in another is no test of the difference between them."
    )
    _add_tests(page, study.found.groups, study.name, "condition_groups.csv")
    if (pair := study.group_curves) is None:
        return
    if study.controlled or pair["differs"].any():
        top = "each group's mean change from {} to {}".format(*pair.iloc[0, :2])
        figure = curves.curves_figure(pair, study.affected, "mean change")
        page.figure(figure, "condition_group_curves", curves.caption(pair, top))
    file = "condition_group_curves.csv"
    curves.add_stretches(page, study.found.group_curves, file, study.affected)


def _add_tests(page: Page, tests: pd.DataFrame, lead: str, file: str) -> None:
    table = pd.DataFrame(
        {
            "representation": tests["representation"],
            "change": tests["condition_a"] + " to " + tests["condition_b"],
            **({"group": tests.apply(say.sample, axis=1)} if "group" in tests else {}),
            "people": tests["n_subjects"],
            "effect size (95% interval)": tests.apply(say.estimate, axis=1, args=["effect_size"]),
            "p": tests["p_corrected"].map(say.p_text),
            "given speed": tests["given_speed"].map(_GIVEN_SPEED).where(tests["differs"]),
        }
    )
    if table["given speed"].isna().all():
        del table["given speed"]
    if tests["missing_share"].any():
        table["missing, taken as no change"] = tests["missing_share"].map(say.percent)
    leads = tests["representation"] == lead
    caption = f"By {say.named(lead)}.{' The p-values are corrected.' * int(leads.sum() > 1)}"
    page.table(table[leads].iloc[:, 1:], caption, file=file, folded=leads.sum() > 12)
    if not leads.all():
        caption = "By the other representations. Trying several makes a false finding likelier."
        page.table(table[~leads], caption, folded=True)


def picture(results: Results) -> str:
    study = Treatment.of(results)
    if study.pair_curves is None:
        return "conditions"
    by_group = study.controlled and study.group_curves is not None
    return "condition_group_curves" if by_group else "condition_curves"


def methods(results: Results) -> str:
    tests = results["conditions"]
    texts = [
        "Each person's trials were averaged within conditions. The whole gait was compared by a "
        "ridge-regularised Hotelling test of the standardised changes, against 4,999 random flips "
        "of people's signs. The effect size was the length of the mean change in SDs of people's "
        "changes, corrected for chance, with a noncentral F interval.",
        "Pairs of conditions were corrected by Holm's method."
        * tests["representation"].duplicated().any().item(),
        "To allow for speed, people's changes were regressed on their changes of speed."
        * tests["p_given_speed"].notna().any().item(),
        "Mean curves were compared by the paired t, against the permutation distribution of its "
        "maximum over all channels, phases and pairs (Nichols and Holmes 2002)."
        * ("condition_curves" in results),
        "Groups' changes were compared by the same statistic with HC2 errors and a wild bootstrap."
        * ("condition_groups" in results),
        "Along the cycle they were compared by Welch's t, against permutations of its maximum."
        * ("condition_group_curves" in results),
    ]
    return " ".join(filter(None, texts))
