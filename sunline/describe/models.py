"""Checking a typed file against its model, with one clear message for the first fault."""

import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError
from pydantic_core import ErrorDetails

from sunline.describe.errors import InputError
from tlm_cmd.fields import unknown_name

Model = TypeVar("Model", bound=BaseModel)

lower_case = BeforeValidator(
    lambda value: value.strip().lower() if isinstance(value, str) else value
)
Name = Annotated[str, lower_case]


def validate(model: type[Model], values: Mapping[str, Any], source: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
        # A misspelt key also shows as a missing one, and the misspelling is the news.
        fault = next((each for each in faults if each["type"] == "extra_forbidden"), faults[0])
        raise InputError(f"{source}: {_describe(model, fault)}") from error


def _describe(model: type[BaseModel], fault: ErrorDetails) -> str:
    location = fault["loc"]
    if fault["type"] == "extra_forbidden":
        *location, key = location  # type: ignore[assignment]
        cause = unknown_name("key", key, _keys_at(model, location))
    elif fault["type"] == "missing":
        cause = "is missing"
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif span := _span(model, fault):
        cause = f"{fault['input']!r:.40} is outside {span}"
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}; it is {fault['input']!r:.40}"
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return f"{path.lstrip('.')}: {cause}" if path else cause


def _span(model: type[BaseModel], fault: ErrorDetails) -> str:
    """Both ends of a broken range, where the field itself carries them."""
    *parents, key = fault["loc"] or ("",)
    field = _section_at(model, parents).model_fields.get(str(key))
    if fault["type"] not in ("greater_than_equal", "less_than_equal") or field is None:
        return ""
    ends = [
        getattr(rule, end) for end in ("ge", "le") for rule in field.metadata if hasattr(rule, end)
    ]
    return f"{ends[0]:.10g} to {ends[1]:.10g}" if len(ends) == 2 else ""


def _keys_at(model: type[BaseModel], location: Any) -> list[str]:
    return [
        field.alias or name for name, field in _section_at(model, location).model_fields.items()
    ]


def _section_at(model: type[BaseModel], location: Any) -> type[BaseModel]:
    for part in location:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if part in fields:
            model = _section_in(fields[part].annotation) or model
    return model


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
