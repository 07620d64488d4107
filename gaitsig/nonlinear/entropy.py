"""Sample entropy."""

import numpy as np
from numpy.typing import ArrayLike

from gaitsig.core.errors import Unsupported
from gaitsig.nonlinear._series import Measure, require_counts, require_positive, standardised


def sample_entropy(series: ArrayLike, *, dimension: int = 2, tolerance_sd: float = 0.2) -> Measure:
    """How unlikely it is that stretches which match for `dimension` samples match for one more.

    As Richman and Moorman (2000) define it, in nats: N − m templates in both counts, no
    self-matches, and a match wherever no sample differs by more than `tolerance_sd` sample SDs.
    """
    from gaitsig.nonlinear._kernels import count_matches

    require_counts(dimension=dimension)
    require_positive(tolerance_sd=tolerance_sd)
    x = standardised(series, "Sample entropy", shortest=max(50, dimension + 2))
    templates = np.lib.stride_tricks.sliding_window_view(x, dimension + 1)
    ordered = templates[np.argsort(templates[:, 0])].T.copy()
    stops = np.searchsorted(ordered[0], ordered[0] + tolerance_sd, side="right")
    shorter, longer = count_matches(ordered, stops, float(tolerance_sd))
    if not longer:
        raise Unsupported(
            f"Sample entropy is undefined: no two stretches of {dimension + 1} values match within "
            f"{tolerance_sd:g} SD. It needs a longer series or a wider tolerance."
        )
    return Measure(float(np.log(shorter / longer)), "nats")
