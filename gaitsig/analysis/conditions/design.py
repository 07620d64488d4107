"""Who was measured in which condition, or at which visit, and which pairs are compared."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaitsig.analysis.conditions.contrasts import conditions
from gaitsig.analysis.grouping import known_means
from gaitsig.analysis.over_people import FEWEST_PEOPLE
from gaitsig.analysis.trial_index import TrialIndex
from gaitsig.core.errors import GaitsigError, Unsupported, list_some
from gaitsig.core.pooling import spelling
from gaitsig.io.tables.dates import is_date
from gaitsig.io.tables.days import visits

MOST_LEVELS = 12  # unless pairs are named
REFERENCE_GROUPS = ("healthy", "reference")  # not `control`: in a trial, those are patients
_CONTROL_GROUPS = ("control", "placebo", "sham", "usual", *REFERENCE_GROUPS)


class Pair(NamedTuple):
    first: str
    second: str
    people: np.ndarray  # those measured in both, as indices into the design's subjects

    @property
    def key(self) -> dict[str, str]:
        return {"condition_a": self.first, "condition_b": self.second}


class Sample(NamedTuple):
    """Everyone, one `group`, or that group against another. The last of the `terms` is tested."""

    people: np.ndarray
    terms: np.ndarray
    group: str | None = None
    other_group: str | None = None


@dataclass(frozen=True)
class Design:
    """A level is a value of the label `by`: a condition, or a visit."""

    by: str
    trial_index: TrialIndex
    levels: pd.Categorical  # each trial's
    groups: pd.Categorical  # each person's
    pairs: list[Pair]

    @classmethod
    def of(
        cls, labels: pd.DataFrame, by: str | None = None, pairs: Sequence[Sequence[object]] = ()
    ) -> "Design":
        trial_index = TrialIndex.of(labels)
        if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
            raise GaitsigError(f"pairs={pairs} is not a list of pairs, such as [('pre', 'post')].")
        named = list(dict.fromkeys((str(first), str(second)) for first, second in pairs))
        by, levels = levels_of(labels, by, named)
        names = list(levels.categories)
        check_pairs(named, names, "pairs")
        if not named and len(names) > MOST_LEVELS:
            raise Unsupported(
                f"There are {len(names)} values of {by}. Name the pairs to compare, as in "
                f"'analysis.contrasts.pairs=[[{names[0]},{names[1]}]]'."
            )
        seen = {name: trial_index.person[levels == name] for name in names}
        every = [
            Pair(a, b, np.intersect1d(seen[a], seen[b])) for a, b in named or combinations(names, 2)
        ]
        if max((len(pair.people) for pair in every), default=0) < FEWEST_PEOPLE:
            raise Unsupported(
                f"It needs {FEWEST_PEOPLE} or more people measured in the same two conditions, or "
                "at the same two visits."
            )
        return cls(by, trial_index, levels, _groups(labels, trial_index), every)

    @property
    def tested(self) -> list[Pair]:
        return [pair for pair in self.pairs if len(pair.people) >= FEWEST_PEOPLE]

    def means(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """For each level, each person's mean over the trials that have a value; else NaN."""
        names = dict.fromkeys(name for pair in self.tested for name in pair[:2])
        person = self.trial_index.person
        return {name: known_means(values, person, self.levels == name) for name in names}

    def samples(self, people: np.ndarray) -> Iterator[Sample]:
        """All these people; and, if they form several groups, each group and each two."""
        if len(people) >= FEWEST_PEOPLE:
            yield Sample(people, np.ones((len(people), 1)))
        members = {name: people[self.groups[people] == name] for name in self.groups.categories}
        members = {name: own for name, own in members.items() if len(own) >= FEWEST_PEOPLE}
        if len(members) < 2:
            return
        for name, own in members.items():
            yield Sample(own, np.ones((len(own), 1)), name)
        for other, name in combinations(members, 2):
            both = np.union1d(members[other], members[name])
            yield Sample(both, np.c_[np.ones(len(both)), self.groups[both] == name], name, other)

    def missing(self) -> pd.DataFrame:
        """Who lacks which level. A group of which nobody came twice was not expected to."""
        person, group = self.trial_index.person, self.groups.codes
        returned = np.concatenate([pair.people for pair in self.pairs])
        expected = np.intersect1d(
            person[self.levels.codes >= 0], np.flatnonzero(np.isin(group, group[returned]))
        )
        rows = [
            (self.trial_index.names[one], name)
            for name in dict.fromkeys(name for pair in self.pairs for name in pair[:2])
            for one in np.setdiff1d(expected, person[self.levels == name])
        ]
        return pd.DataFrame(rows, columns=["subject", "condition"])


def family(row: dict[str, Any]) -> int:
    """Rows that are corrected together: those of everyone, within groups, or between groups."""
    return (row["group"] is not None) + (row["other_group"] is not None)


def levels_of(
    labels: pd.DataFrame, by: str | None = None, pairs: Sequence[tuple[str, str]] = ()
) -> tuple[str, pd.Categorical]:
    """By default the label that the pairs name, else `condition` if it varies within anyone."""
    if by is None:
        named = {name for pair in pairs for name in pair}
        known = labels.reindex(columns=["subject", "condition"])
        varies = known.groupby("subject")["condition"].nunique().max() > 1
        if named & set(conditions(known)):
            by = "condition"
        else:
            by = "day" if not varies or named & set(_visits(labels).categories) else "condition"
    elif by not in labels:
        raise GaitsigError(f"There is no label {by!r} to compare by. Use {list_some(labels)}.")
    if by == "day":
        return by, _visits(labels)
    own = labels[by].map(spelling, na_action="ignore")
    return by, pd.Categorical(own, conditions(own.to_frame("condition")))


def check_pairs(pairs: Sequence[tuple[str, str]], known: Sequence[str], key: str) -> None:
    if unknown := [name for pair in pairs for name in pair if name not in known]:
        raise GaitsigError(
            f"{key}: there is no condition {unknown[0]!r}. The trials have: {list_some(known, 20)}."
        )
    if same := [first for first, second in pairs if first == second]:
        raise GaitsigError(f"{key} sets {same[0]!r} against itself. Name two conditions.")


def _visits(labels: pd.DataFrame) -> pd.Categorical:
    """By name where people share the names, so that a missed visit does not shift the next.

    Dates, and numbers such as days since surgery, are each person's own, and are counted instead.
    """
    own, shared = visits(labels), visits(labels.assign(subject="")).number
    if np.isnan(shared).all():
        return pd.Categorical(shared)
    names = labels["day"].map(spelling, na_action="ignore").groupby(shared).min()
    counted = names.map(is_date) | pd.to_numeric(names, errors="coerce").notna()
    number = shared
    if counted.all() and len(names) > np.nanmax(own.number) + 1:
        number = own.number
        names = [f"visit {place + 1}" for place in range(int(np.nanmax(number)) + 1)]
    return pd.Categorical.from_codes(np.nan_to_num(number, nan=-1).astype(int), list(names))


def _groups(labels: pd.DataFrame, trial_index: TrialIndex) -> pd.Categorical:
    """Controls come first, so that they are what is subtracted. One who changes group has none."""
    given = labels.reindex(columns=["group"])["group"].map(spelling, na_action="ignore")
    people = given.groupby(trial_index.person)
    own = people.first().where(people.nunique() == 1)
    names = sorted(set(own.dropna()), key=lambda name: (not is_control(name), name))
    return pd.Categorical(own, names)


def is_control(group: str) -> bool:
    return group.casefold().startswith(_CONTROL_GROUPS)
