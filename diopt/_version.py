"""The version, apart from the package's names so that every layer may import it."""

__version__ = "0.1.0"
