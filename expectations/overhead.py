"""Spares a checkpoint the library's bookkeeping, which is most of its time on a day's file.

Nothing here changes what is checked or found: a test compares it with the library left alone.
"""

from contextlib import suppress
from contextvars import ContextVar
from functools import cache, wraps
from types import NoneType
from typing import Any

from gregas.expectations.library import context, great_expectations

_being_read: ContextVar[tuple[Any, Any]] = ContextVar("being_read", default=(None, None))


def add_checkpoint(suite: Any, batch_definition: Any) -> Any:
    """Register the suite with a checkpoint of its name. Neither may be edited afterwards."""
    known, (definition_kind, checkpoint_kind) = context(), _lean_kinds()
    suite = known.suites.add(suite)
    definition = definition_kind(name=suite.name, data=batch_definition, suite=suite)
    definition.id = known.validation_definitions.add(definition).id
    checkpoint = checkpoint_kind(
        name=suite.name, validation_definitions=[definition], result_format="BASIC"
    )
    checkpoint.id = known.checkpoints.add(checkpoint).id
    return checkpoint


@cache
def _lean_kinds() -> tuple[Any, Any]:
    """Each saving leans on the library's internals, and is given up if a release lacks them."""
    gx = great_expectations()
    with suppress(AttributeError):
        _build_configurations_once(gx.expectations.Expectation)
    with suppress(AttributeError):
        _keep_plain_values(gx.core.id_dict)
    # Stored, every result would be serialised and stay in memory. The Data Docs keep their own.
    context().validation_results_store.store_validation_results = lambda *_, **__: True
    try:
        return _always_fresh(gx)
    except (AttributeError, TypeError):
        return gx.ValidationDefinition, gx.Checkpoint


def _always_fresh(gx: Any) -> tuple[Any, Any]:
    """Each run would read its suite back from the store four times, to see if it was edited."""
    diagnostics = gx.core.freshness_diagnostics
    of_definition = diagnostics.ValidationDefinitionFreshnessDiagnostics(errors=[])
    of_checkpoint = diagnostics.CheckpointFreshnessDiagnostics(errors=[])

    class Definition(gx.ValidationDefinition):
        def is_fresh(self) -> Any:
            return of_definition

    class Checkpoint(gx.Checkpoint):
        def is_fresh(self) -> Any:
            return of_checkpoint

    return Definition, Checkpoint


def _build_configurations_once(kind: Any) -> None:
    """To list its arguments, an expectation builds its whole configuration anew for each one."""
    build, list_arguments = kind.configuration.fget, kind._get_runtime_kwargs

    def configuration(expectation: Any) -> Any:
        owner, built = _being_read.get()
        return built if owner is expectation else build(expectation)

    @wraps(list_arguments)
    def arguments(expectation: Any, *args: Any, **kwargs: Any) -> Any:
        token = _being_read.set((expectation, expectation.configuration))
        try:
            return list_arguments(expectation, *args, **kwargs)
        finally:
            _being_read.reset(token)

    kind.configuration, kind._get_runtime_kwargs = property(configuration), arguments


def _keep_plain_values(id_dict: Any) -> None:
    """A metric's id is made from its arguments, and each None among them meets twenty checks."""
    convert = id_dict.convert_to_json_serializable

    def converted(data: Any) -> Any:
        is_plain = type(data) is dict and {*map(type, data.values())} <= {str, bool, int, NoneType}
        return data if is_plain else convert(data)

    id_dict.convert_to_json_serializable = converted
