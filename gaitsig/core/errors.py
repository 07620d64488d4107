"""The errors a user can act on."""

from collections.abc import Iterable


class GaitsigError(ValueError):
    """Bad input or a bad setting. The message names the file or key, the cause and the remedy."""


class Unsupported(GaitsigError):
    """The data cannot support an analysis. A run records the reason and goes on without it."""


def list_some(names: Iterable[str], limit: int = 8) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more or "none"
