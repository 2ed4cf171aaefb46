"""The command line, a module a command."""

from mesoscopic.cli.app import main

__all__ = ["main"]
