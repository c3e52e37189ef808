"""What all parts of a record have in common."""

from pydantic import BaseModel, ConfigDict

Place = tuple[float, float]
Vector = tuple[float, float, float]


class Section(BaseModel):
    """A part of the record. The docstring of each key is its description in the schema."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )
