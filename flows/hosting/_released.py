"""Released functions of the server that gregas itself does not call."""

import subprocess
import sys
import warnings


def create_missing_database() -> None:
    """Have Prefect create or upgrade its database."""
    warnings.warn(
        "create_missing_database is deprecated: Prefect's server creates its own database.",
        DeprecationWarning,
        stacklevel=2,
    )
    upgrade = ["-m", "prefect", "server", "database", "upgrade", "--yes"]
    subprocess.run([sys.executable, "-P", *upgrade], stdout=subprocess.DEVNULL, check=True)
