"""The errors a user can act on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class GaitsigError(ValueError):
    """Bad input or a bad setting. The message names the file or key, the cause and the remedy."""


class Unsupported(GaitsigError):
    """The data cannot support an analysis. A run records the reason and goes on without it."""


@contextmanager
def refusing(cause: str, remedy: str, *kinds: type[BaseException]) -> Iterator[None]:
    """Turn a library's errors of these `kinds` into one with a cause and a remedy."""
    try:
        yield
    except GaitsigError:
        raise
    except kinds as error:
        raise GaitsigError(f"{cause} ({error}). {remedy}.") from error


def list_some(names: Iterable[str], limit: int = 8) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more or "none"
