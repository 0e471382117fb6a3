"""On Windows a file cannot be moved while a virus scanner or the indexer has it open."""

from collections.abc import Callable
from pathlib import Path

import tenacity

_ATTEMPTS = 8  # over about 13 seconds


def patiently(action: Callable[..., object], *paths: Path) -> None:
    tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(PermissionError),
        stop=tenacity.stop_after_attempt(_ATTEMPTS),
        wait=tenacity.wait_exponential(0.1),
        reraise=True,
    )(action, *paths)
