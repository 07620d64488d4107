"""What the functions of `gaitsig` share: labels and tables in, and reasons for what is left out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pandas as pd

from gaitsig.analysis.trial_index import feature_array, paired_with
from gaitsig.core import affected_side
from gaitsig.core.errors import GaitsigError, Unsupported, list_some
from gaitsig.core.sides import side_named


def complete_values(
    labels: pd.DataFrame, table: pd.DataFrame, name: str = "The table"
) -> np.ndarray:
    """The numbers of one table, in the order of `labels`, for analyses that can skip none."""
    if not isinstance(table, pd.DataFrame) or "subject" not in labels:
        raise GaitsigError("Give labels with a subject, and one DataFrame with a row per trial.")
    table = paired_with(labels, table, name)
    values = feature_array(name, table, len(labels))
    if len(lacking := table.columns[np.isnan(values).any(axis=0)]):
        raise GaitsigError(
            f"{name} lacks values in {list_some(map(str, lacking))}. Drop those columns or rows."
        )
    return values


def mean_cycles(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    for name in ("kinematics", "table"):
        if name in tables:
            return tables[name]
    raise Unsupported("It needs the channels' mean cycles, and there is no table of kinematics.")


def by_affected_side(labels: pd.DataFrame) -> bool:
    """Whether reading these trials put the affected leg on the left."""
    return any(side_named(str(side)) for side in labels.get(affected_side.LABEL, ()))


@contextmanager
def optional(left_out: dict[str, str], analysis: str) -> Iterator[None]:
    """Note why the data cannot support an analysis, and go on without it."""
    try:
        yield
    except Unsupported as reason:
        left_out[analysis] = str(reason)
