"""The steps of the pipeline. The Prefect tasks are here at the top; packages do their work."""

from gregas.quant.support.moved_modules import MovedModules
from gregas.tasks._released import MOVED, RENAMED

__all__ = ["errors", "home"]

MovedModules(__name__, MOVED, RENAMED).install()
