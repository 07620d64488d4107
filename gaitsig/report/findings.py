"""What a run found, in at most five short findings. They open the report and close the command."""

from gaitsig.analysis.settings import Question
from gaitsig.report.results import Results
from gaitsig.report.sections import (
    conditions,
    data,
    first_impression,
    gait_profile,
    groups,
    speed_effect,
)
from gaitsig.report.treatment import Treatment

MOST_FINDINGS = 5
# The tables that answer each question, in order of need.
ANSWERS: dict[Question, list[str]] = {
    "conditions": ["conditions", "condition_groups", "condition_curves"],
    "groups": ["groups", "group_curves"],
    "speed": ["speed_effect"],
    "identification": ["identification"],
}


def question(results: Results) -> Question:
    """What the study was designed to ask. Its results play no part."""
    if (asked := results.setting("question")) and ANSWERS[asked][0] in results:
        return asked
    if _is_treatment(results):
        return "conditions"
    across_days = "across_days" in results.section("identification")
    return "groups" if "groups" in results and not across_days else "identification"


def findings(results: Results) -> list[str]:
    """The study's question comes first, then a line on each other, then any warning on the data."""
    asked = question(results)
    topics: dict[Question, list[str]] = {
        "conditions": _treatment(results) if asked == "conditions" or _is_news(results) else [],
        "groups": groups.findings(results),
        "speed": [speed_effect.headline(results)],
        "identification": first_impression.findings(results)[:2],
    }
    if asked == "speed":
        topics["speed"] = [speed_effect.finding(results)]
    if asked == "conditions":  # these would mix the trials before and after
        del topics["groups"]
    lines = topics.pop(asked) + [line for topic in topics.values() for line in topic[:1]]
    warning = list(filter(None, [data.finding(results)]))
    return list(filter(None, lines))[: MOST_FINDINGS - len(warning)] + warning


def picture(results: Results) -> str:
    """The name of the figure that answers the question."""
    asked = question(results)
    if asked == "conditions":
        return conditions.picture(results)
    if asked == "identification":
        found = results.section("identification")
        apart = found.get("across_days", found).get("protocol") != found.get("protocol")
        return "accuracy_across_days" if apart else "accuracy"
    return groups.picture(results) if asked == "groups" else "speed"


def _treatment(results: Results) -> list[str]:
    study = Treatment.of(results)
    first, where, other = study.findings()
    return [f"{first} {study.missing()}".strip(), where, gait_profile.finding(results), other]


def _is_treatment(results: Results) -> bool:
    """Two plain days are a test of recognition or reliability, and set speeds one of speed."""
    if "conditions" not in results:
        return False
    if any(map((results.setting("contrasts") or {}).get, ["by", "pairs"])):
        return True
    study = Treatment.of(results)
    if study.found.by != "day":
        return _is_news(results)
    with_controls = "condition_reference" in results or study.has_controls
    return study.before_and_after or len(study.tests) > 1 or with_controls


def _is_news(results: Results) -> bool:
    """Conditions that are set speeds say nothing that the finding on speed does not."""
    if "conditions" not in results:
        return False
    if results.section("conditions")["by"] != "condition" or results.speeds is None:
        return True
    speeds = results["trials"].groupby("condition")["speed"]
    return speeds.first()[speeds.nunique() == 1].nunique() < 2
