"""Prefect flows and the command line. They only order tasks."""

from gregas.flows._released import MOVED, RENAMED
from gregas.quant.support.moved_modules import MovedModules

__all__ = ["pipeline"]

MovedModules(__name__, MOVED, RENAMED).install()
