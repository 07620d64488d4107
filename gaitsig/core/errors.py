"""The errors a user can act on."""


class GaitsigError(ValueError):
    """Bad input or a bad setting. The message names the file or key, the cause and the remedy."""


class Unsupported(GaitsigError):
    """The data cannot support an analysis. A run records the reason and goes on without it."""
