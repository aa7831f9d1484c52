"""The errors and the warning that this library raises."""


class WindSDEError(Exception):
    """Base of every error that names its cause and its remedy."""


class DataError(WindSDEError, ValueError):
    """A file, table or array cannot be used as it is."""


class ModelError(WindSDEError, ValueError):
    """A setting, parameter or request does not make sense for the model."""


class StorageError(WindSDEError, OSError):
    """A result cannot be written, or a saved fit cannot be opened."""


class WindSDEWarning(UserWarning):
    """A result stands, but there is something to know before relying on it."""
