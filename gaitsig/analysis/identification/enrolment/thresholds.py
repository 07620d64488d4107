"""How alike is alike enough? Thresholds that the gallery sets by itself, without any probe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaitsig.analysis.identification.matchers.matcher import Matcher
from gaitsig.analysis.identification.matchers.scores import Scores
from gaitsig.analysis.identification.protocols.splits import Split
from gaitsig.analysis.identification.settings import IdentificationSettings
from gaitsig.analysis.trial_index import TrialIndex, parts_of
from gaitsig.core.parallel.threads import lazy

_SETTINGS = IdentificationSettings()
# A stranger tends to resemble several people a little. So the bar for the best score rises with
# the second best, which named more people at the same false-accept rate on four real cohorts.
RUNNER_UP_SHARE = 0.5
# The covariance is whitened by the very people who play strangers, and real ones can score higher.
# So its threshold is raised by this many standard errors, which fades as the gallery grows.
CAUTION = 3.0


class Threshold(NamedTuple):
    score: float  # NaN if none can be set, so that nothing passes
    rate: float  # at which strangers' trials should exceed it


@dataclass(frozen=True)
class Gallery:
    """Enrolled trials, scored by a cosine so that one threshold serves every person."""

    features: Sequence[np.ndarray]  # one table, or those of a sum
    trial_index: TrialIndex
    rows: np.ndarray
    method: str
    representation: str = ""

    def without(self, rows: np.ndarray) -> "Gallery":
        return replace(self, rows=self.rows[~np.isin(self.rows, rows)])

    def scores(self, probes: np.ndarray) -> Scores:
        """Each probe against each enrolled person."""
        split = Split(self.rows, probes)
        matchers = (Matcher(part, self.trial_index, split, _SETTINGS) for part in self.features)
        return summed([matcher.scores(self.method).by_person() for matcher in matchers])

    def claim_threshold(self, rate: float, without: ArrayLike = ()) -> float:
        """For a walker who claims to be one given person. `without` leaves out people's scores."""
        person, scores = self.trial_index.person, np.zeros(0)
        for rows, (values, owners) in self._impostors:
            kept = np.outer(~np.isin(person[rows], without), ~np.isin(owners, without))
            scores = np.r_[scores, values[kept]]
        return float(np.quantile(scores, 1 - rate, method="higher")) if len(scores) else np.nan

    def stranger_threshold(self, rate: float) -> Threshold:
        """For a walker's best score over everybody, before `handicap` is added to it."""
        if not self._impostors:
            return Threshold(np.nan, np.nan)
        people = np.concatenate([self.trial_index.person[rows] for rows, _ in self._impostors])
        best = np.concatenate([s.max(axis=1) - handicap(s) for _, (s, _) in self._impostors])
        # A real stranger meets the whole gallery, and so has more chances to resemble someone.
        met = np.mean([len(scores.owners) for _, scores in self._impostors])
        share = float(met / self.trial_index.n_people(self.rows))
        score, expected = threshold_for(best, people, rate * share)
        if "covariance" in parts_of(self.representation):
            score += CAUTION * best.std() / np.sqrt(self.trial_index.n_people(self.rows))
        return Threshold(score, rate if expected <= rate * share else min(expected / share, 1.0))

    def missed(self, splits: list[Split], threshold: float) -> float:
        """The share of these held-out trials that are refused or wrongly named."""
        named = []
        for split in splits:
            scores = replace(self, rows=split.gallery).scores(split.probes)
            right = scores.best() == self.trial_index.person[split.probes]
            named.append(right & accepts(scores, threshold))
        return 1 - np.concatenate(named).mean() if named else np.nan

    @lazy
    def _impostors(self) -> list[tuple[np.ndarray, Scores]]:
        """People, held out, play strangers: their trials, and their scores against the rest."""
        strangers = possible_strangers(self.trial_index, self.rows)
        # Each fold refits the matcher, so a large gallery holds out several people at a time.
        folds = folds_of_people(self.trial_index, strangers, np.clip(4000 // len(self.rows), 5, 20))
        return [(rows, self.without(rows).scores(rows)) for rows in folds]


def summed(parts: Sequence[Scores]) -> Scores:
    """Divided by their number, so that the sum has the range of a cosine."""
    return Scores(np.mean([part.values for part in parts], axis=0), parts[0].owners)


def handicap(scores: np.ndarray) -> np.ndarray:
    """What each probe adds to the stranger threshold, given its scores against every person."""
    return RUNNER_UP_SHARE * np.partition(scores, -2, axis=1)[:, -2]


def accepts(scores: Scores, threshold: float) -> np.ndarray:
    """Whether each probe is taken for its best match, and not for a stranger."""
    return scores.values.max(axis=1) > threshold + handicap(scores.values)


def possible_strangers(trial_index: TrialIndex, rows: np.ndarray) -> np.ndarray:
    """The trials of people whom no network was taught to tell from the rest, if there are two."""
    known = trial_index.count(trial_index.rows[trial_index.taught[trial_index.rows]]) > 0
    rows = rows[~known[trial_index.person[rows]]]
    return rows if trial_index.n_people(rows) >= 2 else rows[:0]


def folds_of_people(trial_index: TrialIndex, rows: np.ndarray, n_folds: int) -> list[np.ndarray]:
    """These trials in up to `n_folds` parts, each person whole in one."""
    fold = np.unique(trial_index.person[rows], return_inverse=True)[1] % n_folds
    return [rows[fold == index] for index in np.unique(fold)]


def trend_covers(gallery_speeds: np.ndarray, probe_speeds: np.ndarray) -> np.ndarray:
    """Which probes lie near enough to the gallery's speeds for its trend to be trusted.

    A trend fitted over a narrow range is mostly differences between people, and does harm beyond
    it. With fewer than five trials, too little is left of them once a person is held out.
    """
    margin = 0.1 * np.ptp(gallery_speeds)
    if len(gallery_speeds) < 5 or not margin > 0:
        return np.zeros(len(probe_speeds), dtype=bool)
    slowest, fastest = gallery_speeds.min() - margin, gallery_speeds.max() + margin
    return (slowest <= probe_speeds) & (probe_speeds <= fastest)


def threshold_for(scores: np.ndarray, people: np.ndarray, rate: float) -> Threshold:
    """The score that a new stranger's trial should exceed at `rate`, or as rarely as can be shown.

    Of n independent scores, a new one exceeds the k-th highest with probability k / (n + 1). One
    person's scores rise and fall together, so n lies between the numbers of people and of trials.
    """
    n = _independent_scores(scores, people)
    share = max(0.0, (rate * (n + 1) - 1) / n)
    passing = int(share * len(scores) + 1e-9)
    return Threshold(float(np.sort(scores)[-1 - passing]), max(rate, 1 / (n + 1)))


def _independent_scores(scores: np.ndarray, people: np.ndarray) -> float:
    """Their number over the design effect (Kish 1965).

    Passing a high threshold correlates less than the scores do. For normal scores, the square of
    their intraclass correlation is a close upper bound.
    """
    _, person, counts = np.unique(people, return_inverse=True, return_counts=True)
    if len(counts) == len(scores) or not np.ptp(scores):
        return len(counts)
    within = scores - (np.bincount(person, scores) / counts)[person]
    correlation = max(0.0, 1 - within @ within / (len(scores) - len(counts)) / scores.var(ddof=1))
    return len(scores) / (1 + (counts @ counts / len(scores) - 1) * correlation**2)
