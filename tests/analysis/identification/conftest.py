import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def walkers():
    """Make labels and features: each person's own offset, a shared trend with speed, and noise."""

    def make(counts=(4,) * 6, *, width=8, noise=0.5, trend=0.0, seed=0):
        random = np.random.default_rng(seed)
        person = np.repeat(np.arange(len(counts)), counts)
        speed = random.uniform(0.8, 1.6, len(person))
        labels = pd.DataFrame(
            {
                "trial_id": [f"t{row}" for row in range(len(person))],
                "subject": [f"{one:03d}" for one in person],
                "speed": speed,
                "day": np.concatenate([1 + 2 * np.arange(n) // n for n in counts]),
            }
        )
        values = (
            random.normal(size=(len(counts), width))[person]
            + trend * np.outer(speed, random.normal(size=width))
            + noise * random.normal(size=(len(person), width))
        )
        return labels, pd.DataFrame(values).add_prefix("f")

    return make
