"""The released `gregas.expectations.overhead`. gregas itself validates without checkpoints."""

import warnings
from typing import Any

from gregas.expectations.library import context, great_expectations


def add_checkpoint(suite: Any, batch_definition: Any) -> Any:
    """Register the suite with a checkpoint of its name."""
    warnings.warn(
        "add_checkpoint is deprecated: use gregas.expectations.runner.run_suite.",
        DeprecationWarning,
        stacklevel=2,
    )
    gx, known = great_expectations(), context()
    suite = known.suites.add(suite)
    definition = gx.ValidationDefinition(name=suite.name, data=batch_definition, suite=suite)
    definitions = [known.validation_definitions.add(definition)]
    return known.checkpoints.add(
        gx.Checkpoint(name=suite.name, validation_definitions=definitions, result_format="BASIC")
    )
