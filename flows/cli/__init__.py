"""The `gregas` command: its parser, and one module for each of its commands."""

from gregas.flows.cli.entry import COMMANDS, main

__all__ = ["COMMANDS", "main"]
