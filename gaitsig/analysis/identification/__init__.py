"""Who is this walker? Any trials-by-features table in, tidy tables out."""

from gaitsig.analysis.identification.closed_set import identify
from gaitsig.analysis.identification.feature_curves import (
    add_one_on,
    feature_importance,
    leave_one_out,
)
from gaitsig.analysis.identification.matching import match
from gaitsig.analysis.identification.settings import IdentificationSettings
from gaitsig.analysis.identification.verification import verify

__all__ = [
    "IdentificationSettings",
    "add_one_on",
    "feature_importance",
    "identify",
    "leave_one_out",
    "match",
    "verify",
]
