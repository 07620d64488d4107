"""What a comparison of conditions says first: its sentences, and the picture that shows them."""

from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.analysis.conditions.comparison import FILES, ConditionComparison, leading
from gaitsig.analysis.conditions.design import REFERENCE_GROUPS, is_control
from gaitsig.analysis.conditions.whole_gait import FEWEST_FOR_A_TEST
from gaitsig.report import curves
from gaitsig.report import wording as say
from gaitsig.report.results import Results, rows_where

_PAIR = ["condition_a", "condition_b"]
_BEFORE = r"before|baseline|admission|pre(?!ferred|ss|gnan|dict)"
_GIVEN_SPEED = {
    "remains": " That remains when speed is allowed for.",
    "unclear": " It is no longer clear when speed is allowed for.",
    "inseparable": " It cannot be told apart from the change of speed.",
}


class Treatment:
    """The leading representation's tests, and among them the rows to report."""

    def __init__(self, found: ConditionComparison) -> None:
        self.found, self.affected = found, found.by_affected_side
        self.name = leading(found.summary)
        self.tests = rows_where(found.summary, representation=self.name)
        self.overall = _clearest(self.tests)

    @classmethod
    def of(cls, results: Results) -> "Treatment":
        tables = {part: results[name] for part, name in FILES.items() if name in results}
        tables.setdefault("missing", pd.DataFrame(columns=["subject", "condition"]))
        found = ConditionComparison(results.section("conditions")["by"], **tables)
        found.by_affected_side = results.by_affected_side
        return cls(found)

    @cached_property
    def between(self) -> pd.Series | None:
        """The clearest difference in change between two groups, patients before healthy people."""
        if self.found.groups is None:
            return None
        rows = rows_where(self.found.groups, representation=self.name).dropna(subset="other_group")
        healthy = rows[["group", "other_group"]].map(str.casefold).isin(REFERENCE_GROUPS)
        patients = rows[~healthy.any(axis=1)]
        return _clearest(patients if len(patients) else rows)

    @property
    def before_and_after(self) -> bool:
        return self.tests["condition_a"].str.casefold().str.match(_BEFORE).any()

    @property
    def has_controls(self) -> bool:
        return self.between is not None and is_control(self.between["other_group"])

    @property
    def controlled(self) -> bool:
        """Then the question is whether the groups changed differently."""
        return self.has_controls or (self.between is not None and self.before_and_after)

    @cached_property
    def pair_curves(self) -> pd.DataFrame | None:
        return _rows_of(self.found.curves, self.overall[_PAIR].to_dict())

    @cached_property
    def group_curves(self) -> pd.DataFrame | None:
        if (row := self.between) is None:
            return None
        groups = {"group_a": row["other_group"], "group_b": row["group"]}
        return _rows_of(self.found.group_curves, row[_PAIR].to_dict() | groups)

    def findings(self) -> list[str]:
        if self.controlled:
            return [self.groups(), self.where_groups_differ(), self.within_groups()]
        return [self.whole_gait(), self.where(), self.groups()]

    def whole_gait(self) -> str:
        row, n_pairs = self.overall, len(self.tests)
        pair = f"{row['condition_a']} and {row['condition_b']}"
        if self.tests["n_subjects"].max() < FEWEST_FOR_A_TEST:
            return (
                f"Only {say.people(row['n_subjects'])} had both {pair}. A test of the difference "
                f"needs {FEWEST_FOR_A_TEST}."
            )
        if n_pairs == 1:
            return f"Gait {_differs(row['differs'])} between {pair}{self._evidence(row)}"
        levels = "visits" if self.found.by == "day" else "conditions"
        return (
            f"Gait {_differs(row['p_overall'] < 0.05)} between the {levels} "
            f"({say.p_clause(row['p_overall'])}). Of {n_pairs} pairs, "
            f"{self.tests['differs'].sum()} differ; the clearest is {pair}{self._evidence(row)}"
        )

    def where(self) -> str:
        return curves.where("The mean curves", self.pair_curves, self.affected)

    def groups(self) -> str:
        if (row := self.between) is None:
            return ""
        changed = "changed" if row["differs"] else "did not clearly change"
        return (
            f"From {row['condition_a']} to {row['condition_b']}, the {row['group']} group "
            f"{changed} differently from the {row['other_group']} group{self._evidence(row)}"
        )

    def where_groups_differ(self) -> str:
        return curves.where("Their changes", self.group_curves, self.affected)

    def within_groups(self) -> str:
        if (row := self.between) is None or self.found.groups is None:
            return ""
        rows = rows_where(self.found.groups, **row[["representation", *_PAIR]].to_dict())
        rows = rows[rows["other_group"].isna()].set_index("group")
        clauses = [
            f"{'changed' if own['differs'] else 'did not clearly change'} in the {name} group "
            f"({say.people(own['n_subjects'])}, {say.p_clause(own['p_corrected'])})"
            for name, own in rows.loc[[row["group"], row["other_group"]]].iterrows()
        ]
        return f"Gait {', and '.join(clauses)}."

    def missing(self) -> str:
        if not (count := self.found.missing["subject"].nunique()):
            return ""
        level = "a visit" if self.found.by == "day" or self.before_and_after else "a condition"
        return f"{say.people(count)} missed {level} (condition_missing.csv)."

    def figure(self) -> Figure:
        if self.controlled and self.group_curves is not None:
            return curves.curves_figure(self.group_curves, self.affected, "mean change")
        if self.pair_curves is not None and not self.controlled:
            return curves.curves_figure(self.pair_curves, self.affected)
        table, row = self.found.summary, self.overall[_PAIR]
        if self.controlled and self.between is not None:
            table, row = self.found.groups, self.between[["group", "other_group", *_PAIR]]
        label = f"effect size ({', '.join(row)})"
        return curves.intervals_figure(rows_where(table, **row.to_dict()), "effect_size", label, 0)

    def _evidence(self, row: pd.Series) -> str:
        return (
            f" ({say.people(row['n_subjects'])}, by {say.named(self.name)}; effect size "
            f"{say.estimate(row, 'effect_size', told=True)}; {say.p_clause(row['p_corrected'])})."
            f"{_GIVEN_SPEED.get(row['given_speed'], '') if row['differs'] else ''}"
        )


def _clearest(rows: pd.DataFrame) -> pd.Series:
    """Permutations give many rows the same least p-value."""
    ranked = rows.assign(size=-rows["effect_size"].round(9), unclear=~rows["differs"])
    return rows.loc[ranked.sort_values(["unclear", "p_value", "size"], kind="stable").index[0]]


def _rows_of(table: pd.DataFrame | None, key: dict[str, str]) -> pd.DataFrame | None:
    return None if table is None else rows_where(table, **key)


def _differs(clearly: bool) -> str:
    return "differs" if clearly else "does not clearly differ"
