"""The base of every section of gregas.toml."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen and strict about names. A field's docstring is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )
