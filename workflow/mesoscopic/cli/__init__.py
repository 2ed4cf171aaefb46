"""The command line, a module for each group of commands."""

from mesoscopic.cli.app import main

__all__ = ["main"]
