"""The client, put together from its groups of methods.

A group is a subclass of `Reader` in a file of its own. It keeps no state, and is listed here.
"""

from gregas.tasks.api.options import OptionMethods
from gregas.tasks.api.reader import Reader
from gregas.tasks.api.review import ReviewMethods
from gregas.tasks.api.risk import RiskMethods
from gregas.tasks.api.status import StatusMethods
from gregas.tasks.api.structures import StructureMethods
from gregas.tasks.api.views.methods import ViewMethods
from gregas.tasks.api.workbook.methods import WorkbookMethods


class Client(
    OptionMethods,
    ReviewMethods,
    StructureMethods,
    RiskMethods,
    StatusMethods,
    WorkbookMethods,
    ViewMethods,
    Reader,
):
    """Answers questions from a home's latest published warehouse.

    It keeps what it has read until the next publication, holds no file open between calls, and
    may be shared between threads. Wrong input raises `GregasError`.
    """
