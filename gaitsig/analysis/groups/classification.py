"""Can a person's group be told from their gait, when the classifier has never met them?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitsig.analysis.geometry import ROUNDING
from gaitsig.analysis.groups import discriminant
from gaitsig.analysis.over_people import FEWEST_PEOPLE, varies
from gaitsig.analysis.trial_index import Tables, TrialIndex, feature_array, named_tables
from gaitsig.core.errors import Unsupported, list_some


@dataclass(frozen=True)
class Grouped:
    """The people who have a group, in the order of their names."""

    trial_index: TrialIndex
    people: np.ndarray  # indices into the trial_index's names
    truth: np.ndarray  # each one's group, as an index into `names`
    names: np.ndarray

    @classmethod
    def of(cls, labels: pd.DataFrame) -> "Grouped":
        if "group" not in labels or labels["group"].isna().all():
            raise Unsupported("The trials have no group label.")
        trial_index = TrialIndex.of(labels)
        codes, names = pd.factorize(labels["group"], sort=True)
        people, truth = np.unique(np.c_[trial_index.person, codes][codes >= 0], axis=0).T
        if len(mixed := trial_index.names[np.flatnonzero(np.bincount(people) > 1)]):
            raise Unsupported(
                f"A group belongs to a whole person, but it changes within {list_some(mixed)}. "
                "Put what changes between trials in `condition`."
            )
        return cls(trial_index, people, truth, np.asarray(names)).only(np.ones(len(people), bool))

    def only(self, kept: np.ndarray, which: str = "") -> "Grouped":
        sizes = np.bincount(self.truth[kept], minlength=len(self.names))
        if len(sizes) < 2 or sizes.min() < FEWEST_PEOPLE:
            found = list_some(f"{self.names[i]} has {sizes[i]}" for i in np.argsort(sizes))
            raise Unsupported(
                f"It needs two or more groups of {FEWEST_PEOPLE} or more people{which}: {found}."
            )
        return Grouped(self.trial_index, self.people[kept], self.truth[kept], self.names)

    def means(self, name: str, table: pd.DataFrame) -> np.ndarray:
        """Each person's mean over the trials that have a value."""
        trials = pd.DataFrame(feature_array(name, table, len(self.trial_index.person)))
        return trials.groupby(self.trial_index.person).mean().to_numpy()[self.people]


class GroupClassification(NamedTuple):
    summary: pd.DataFrame
    predictions: pd.DataFrame


def classify_groups(
    labels: pd.DataFrame,
    representations: Tables,
    *,
    permutations: int = 999,
    seed: int = 0,
) -> GroupClassification:
    """Hold out each person in turn, and name their `group` from the mean of their trials.

    The classifier is a ridge-regularised linear discriminant with equal priors and nothing to
    tune. Accuracy is the mean over groups, so chance is 1 / groups whatever their sizes. P-values
    and intervals come from shuffling groups among people. People with no group are left out.
    """
    cohort = Grouped.of(labels)
    members = discriminant.memberships(cohort.truth, permutations, seed)
    labellings, sizes, chance = members.argmax(axis=1), members[0].sum(axis=1), 1 / members.shape[1]
    rows = np.flatnonzero(np.isin(cohort.trial_index.person, cohort.people))
    summaries, predictions = [], []
    for name, table in named_tables(labels, representations).items():
        predicted, scores = discriminant.held_out(cohort.means(name, table), members)
        accuracy = np.mean(np.vecdot(members, (predicted == labellings)[:, None]) / sizes, axis=1)
        auc = discriminant.auc(scores, members)
        low, high = _interval(accuracy, chance, sizes)
        auc_low, auc_high = _interval(auc, 0.5, sizes)
        summaries.append(
            {
                "representation": name,
                "balanced_accuracy": accuracy[0],
                "ci_low": low,
                "ci_high": high,
                "chance": chance,
                "p_value": _p_value(accuracy),
                "n_subjects": len(cohort.people),
                "n_groups": len(sizes),
                "probes_seen": cohort.trial_index.seen_by(name, rows),
                "auc": auc[0],
                "auc_ci_low": auc_low,
                "auc_ci_high": auc_high,
            }
        )
        predictions.append(
            pd.DataFrame(
                {
                    "representation": name,
                    "subject": cohort.trial_index.names[cohort.people],
                    "group": cohort.names[cohort.truth],
                    "predicted_group": cohort.names[predicted[0]],
                }
            )
        )
    return GroupClassification(pd.DataFrame(summaries), pd.concat(predictions, ignore_index=True))


def beyond_covariates(
    labels: pd.DataFrame,
    representations: Mapping[str, pd.DataFrame],
    covariates: Sequence[str] | None = None,
    *,
    permutations: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """The held-out AUC of the covariates (by default speed), alone and with each representation.

    `p_value` tests whether gait goes with group once the covariates are regressed out of both, by
    shuffling the residuals of group (Freedman and Lane 1983). Gait `adds` if that is under 0.05
    and the AUC rises. People who lack a covariate are left out.
    """
    cohort = Grouped.of(labels)
    names = ["speed"] if covariates is None else list(covariates)
    if not names or any(name not in labels or labels[name].isna().all() for name in names):
        raise Unsupported("There is no covariate to compare with. Set analysis.groups.covariates.")
    known = cohort.means("covariates", pd.concat([_numbers(labels[n]) for n in names], axis=1))
    complete = ~np.isnan(known).any(axis=1)
    cohort, known = cohort.only(complete, f" with {' and '.join(names)}"), known[complete]
    if not (n_varying := varies(known).sum()):
        raise Unsupported(f"Everyone has the same mean {' and '.join(names)}.")
    if n_varying > len(known) / 3:
        raise Unsupported(
            f"{len(known)} people are too few for {n_varying} covariates and categories. "
            "Name fewer in analysis.groups.covariates."
        )
    members = discriminant.memberships(cohort.truth, permutations, seed)
    baseline = discriminant.auc(members @ discriminant.weights_given(known).T, members)
    low, high = _interval(baseline, 0.5, members[0].sum(axis=1))
    rows = []
    for name, table in representations.items():
        people = cohort.means(name, table)
        scores = members[0] @ discriminant.weights_given(known, people).T
        combined = discriminant.auc(scores, members[0])
        p_value = _partial_test(members[0], known, people, permutations, seed)
        adds = bool(p_value < 0.05 and combined > baseline[0])
        rows.append(
            (name, ", ".join(names), len(known), baseline[0], low, high, combined, p_value, adds)
        )
    columns = ["representation", "covariates", "n_subjects", "auc_baseline", "baseline_ci_low"]
    return pd.DataFrame(
        rows, columns=[*columns, "baseline_ci_high", "auc_combined", "p_value", "adds"]
    )


def _numbers(covariate: pd.Series) -> pd.DataFrame:
    """Text becomes one indicator for each value but the first."""
    if pd.api.types.is_numeric_dtype(covariate):
        return covariate.astype(float).to_frame()
    indicators = pd.get_dummies(covariate, drop_first=covariate.nunique() > 1, dtype=float)
    return indicators.mask(covariate.isna(), axis=0)


def _partial_test(
    members: np.ndarray, covariates: np.ndarray, people: np.ndarray, permutations: int, seed: int
) -> float:
    remover, similarity = discriminant.similarity_given(covariates, people)
    residuals, order = members @ remover, np.arange(len(people))
    if np.abs(residuals).max() < 1e-6:  # the covariates are the groups
        return np.nan
    orders = np.random.default_rng(seed).permuted(np.tile(order, (permutations, 1)), axis=1)
    shuffled = residuals[:, np.vstack([order, orders])] @ remover
    explained = np.vecdot(shuffled @ similarity, shuffled).sum(axis=0)
    return _p_value(explained / np.vecdot(shuffled, shuffled).sum(axis=0).clip(min=ROUNDING))


def _p_value(scores: np.ndarray) -> float:
    """The first is that of the true groups."""
    return float(np.mean(scores >= scores[0] - 1e-12))


def _interval(scores: np.ndarray, chance: float, sizes: np.ndarray) -> tuple[float, float]:
    """Wilson's interval for the first score, as wide at chance as the shuffled scores are.

    Held-out predictions share their training data, so they vary more than independent ones would.
    They also fall far below chance when there is nothing to learn, which is no evidence of a
    classifier worse than chance.
    """
    independent = 1.96**2 * np.sum(1 / sizes) / len(sizes) ** 2
    shuffled = (np.quantile(scores, 0.975) - chance) ** 2 / (chance * (1 - chance))
    width, at = max(independent, shuffled), np.array([scores[0], max(scores[0], chance)])
    root = np.sqrt(width * at * (1 - at) + width**2 / 4)
    low, high = (at + width / 2 + [-1, 1] * root) / (1 + width)
    return max(float(low), 0), min(float(high), 1)
