"""The command line. It loads the numeric stack only once a command runs."""

from diopt.cli.run import main

__all__ = ["main"]
