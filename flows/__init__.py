"""Prefect flows and the command line. They only order tasks."""

from gregas.flows._released import MOVED, RENAMED
from gregas.quant.support.moved_modules import MovedModules

MovedModules(__name__, MOVED, RENAMED).install()
