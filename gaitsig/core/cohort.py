"""Many recordings, read one at a time so that a cohort never has to fit in memory."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from gaitsig.core.errors import GaitsigError
from gaitsig.core.trial import Trial


@dataclass(frozen=True)
class Recording:
    """A trial that has not been read yet. `read` pickles, so that workers can call it."""

    labels: dict[str, Any]
    source: str
    read: Callable[[], Trial]

    def load(self) -> Trial:
        """Read the trial. Labels given here win over those measured from the file."""
        trial = self.read()
        measured = {k: v for k, v in trial.labels.items() if pd.isna(self.labels.get(k))}
        return replace(trial, labels=self.labels | measured)


class Cohort:
    """Labelled trials. Indexing and iterating read them; `labels` and `select` do not.

    Args:
        trials: Trials whose labels hold a `subject` and a unique `trial_id`.
        synthetic: Whether they were simulated. Results then say so.
    """

    def __init__(self, trials: Iterable[Trial | Recording], *, synthetic: bool = False) -> None:
        self.members = list(trials)
        self.synthetic = synthetic
        for member in self.members:
            if not {"trial_id", "subject"} <= member.labels.keys():
                raise GaitsigError(
                    f"{member.source or 'A trial'} has no trial_id or no subject. "
                    "Put both in its labels, or list it in a manifest for read_cohort."
                )
        counts = Counter(member.labels["trial_id"] for member in self.members)
        if repeated := [str(name) for name, count in counts.items() if count > 1]:
            raise GaitsigError(f"trial_id repeats: {', '.join(repeated)}. Give each trial its own.")

    @property
    def labels(self) -> pd.DataFrame:
        """A row a trial: `trial_id`, `subject`, then the other labels."""
        return label_table(member.labels for member in self.members)

    def select(self, keep: Iterable[bool]) -> "Cohort":
        """The trials where `keep` is true, as in `cohort.select(cohort.labels.day == 1)`."""
        return Cohort(compress(self.members, keep), synthetic=self.synthetic)

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, index: int) -> Trial:
        member = self.members[index]
        return member.load() if isinstance(member, Recording) else member

    def __iter__(self) -> Iterator[Trial]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        people = {member.labels["subject"] for member in self.members}
        kind = "synthetic trials" if self.synthetic else "trials"
        return f"Cohort({len(self)} {kind} of {len(people)} people)"


def label_table(labels: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A row a trial, with `trial_id` and `subject` first."""
    table = pd.DataFrame(list(labels))
    first = ["trial_id", "subject"]
    return table.reindex(columns=first + [name for name in table if name not in first])


def matching_labels(labels: pd.DataFrame, wanted: dict[str, Any], setting: str) -> np.ndarray:
    """The rows with one of the `wanted` values in each named column, as in `{"day": [1]}`."""
    rows = np.ones(len(labels), dtype=bool)
    for name, values in wanted.items():
        if name not in labels:
            raise GaitsigError(f"{setting}: no label {name!r}. Use one of {', '.join(labels)}.")
        have = labels[name].map(_spelling)
        chosen = [_spelling(value) for value in (values if isinstance(values, list) else [values])]
        if absent := [value for value in chosen if value not in set(have)]:
            raise GaitsigError(
                f"{setting}: no trial has {name} {absent[0]}. They have "
                f"{', '.join(have.unique()[:20])}. Put a name such as 007 in quotes."
            )
        rows &= have.isin(chosen).to_numpy()
    if not rows.any():
        raise GaitsigError(f"{setting}: no trial has all of {wanted}. Loosen it.")
    return rows


def _spelling(value: Any) -> str:
    """The same for 2, 2.0 and "2", which a table and a command line type differently."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
