"""What takes seconds to import is imported only by the work that uses it."""

import os
import subprocess
import sys

# For scipy's, write `import scipy` and call `scipy.stats.norm`: scipy loads them on first use.
SLOW = {
    *("arch", "great_expectations", "joblib", "matplotlib", "prefect", "statsmodels"),
    *(f"scipy.{name}" for name in ("interpolate", "optimize", "signal", "special", "stats")),
}
PLAN = """
import sys
from gregas.tasks.engine import Job, planner
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
with open_warehouse(Home.find(sys.argv[1])) as warehouse:
    planner.plan(warehouse, planner.Request())
    warehouse.publish()
print(*sys.modules)
"""
BLAS = """
from threadpoolctl import threadpool_info
from gregas.tasks.engine import catalog, runner
catalog.stages()
runner._use_one_blas_thread()
import scipy.optimize
print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
"""


def test_a_library_imported_late_still_gets_one_blas_thread():
    """With more, results would depend on the machine."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", BLAS], env=environment).split() == [b"1"]


def test_planning_and_publishing_import_no_slow_library(tmp_path):
    modules = subprocess.check_output([sys.executable, "-c", PLAN, tmp_path], text=True).split()
    assert "gregas.tasks.stages.garch" in modules
    assert SLOW.intersection(modules) == set()
