"""The version, where any folder can import it."""

__version__ = "0.3.0"
