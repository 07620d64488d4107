"""How signatures lie in a table: component by component, `pc01_p00` … `pc25_p99`."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

N_PHASES = 100
_COLUMN = re.compile(r"pc(\d{2,})_p\d{2}")


def curve_columns(names: Iterable[str]) -> list[str]:
    return [f"{name}_p{phase:02d}" for name in names for phase in range(N_PHASES)]


def signature_columns(n_components: int) -> list[str]:
    return curve_columns(f"pc{component + 1:02d}" for component in range(n_components))


def is_signature_column(name: str) -> bool:
    return _COLUMN.fullmatch(name) is not None


def count_components(table: pd.DataFrame) -> int:
    return sum(map(is_signature_column, table.columns)) // N_PHASES


def signature_table(labels: pd.DataFrame, curves: np.ndarray) -> pd.DataFrame:
    """Labels, then the curves (trials, components, phases) end to end."""
    columns = signature_columns(curves.shape[1])
    values = pd.DataFrame(curves.reshape(len(curves), -1), columns=columns)
    return pd.concat([labels.reset_index(drop=True), values], axis=1)


def split_signatures(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The labels and the curves (trials, components, phases) of a signature table."""
    columns = signature_columns(count_components(table))
    curves = table[columns].to_numpy(dtype=float).reshape(len(table), -1, N_PHASES)
    return table.drop(columns=columns), curves
