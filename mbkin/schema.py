"""What all the pydantic models share: immutability, field types, and errors in the user's terms."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from mbkin.errors import Location, ModelError, unknown_name

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
    from pydantic_core import ErrorDetails
else:
    ModelMetaclass = type(BaseModel)

Value = TypeVar("Value")
LARGEST_NUMBER = 1e100  # squares and cubes of anything smaller stay finite
_UNION_LABEL = re.compile(r"<.*>|(function-\w+|tuple|tagged-union)?\[.*\]")


class FrozenDict(dict[str, Value]):
    """A dict that cannot change, so that what is derived from a model can never go stale."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("models are immutable: use Mechanism.replace, or build a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    if isinstance(value, str):
        # YAML's spellings of the numbers that are not finite, and the minus sign that documents use.
        return value.lower().replace(".nan", "nan").replace(".inf", "inf").replace("\u2212", "-")
    return value


def _moderate(value: float) -> float:
    if abs(value) > LARGEST_NUMBER:
        raise ValueError(f"{value:g} is too large: numbers must stay below {LARGEST_NUMBER:g}")
    return value


def _plain_name(name: str) -> str:
    if "." in name:
        raise ValueError(f"the name {name!r} holds a dot, which is kept for addresses such as body.point")
    if not name.strip():
        raise ValueError("a name must not be empty")
    return name


def _sized(count: int, what: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, str | Mapping | set) or not hasattr(value, "__len__") or len(value) != count:
            raise ValueError(f"expected {what}, but got {_shown(value)}")
        return value

    return BeforeValidator(check)


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("the axis is a zero vector, which has no direction")
    return vector


def _unit_norm(parameters: tuple[float, ...]) -> tuple[float, ...]:
    # Rounded figures pass, and are normalised on use. Anything further off is another kind of number.
    if abs(math.hypot(*parameters) - 1) > 1e-2:
        raise ValueError(
            f"Euler parameters (scalar first) must have length 1, but these have length {math.hypot(*parameters):.6g}"
        )
    return parameters


def _rising(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]:
        raise ValueError(f"a range runs from its lowest value to its highest, but {ends[0]:g} is not below {ends[1]:g}")
    return ends


def _direction_form(value: Any) -> str:
    if isinstance(value, str):
        return "<letter>"
    return "<points>" if hasattr(value, "__len__") and len(value) == 2 else "<vector>"


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean), AfterValidator(_moderate)]
Name = Annotated[str, AfterValidator(_plain_name)]
Named = Annotated[dict[Name, Value], AfterValidator(FrozenDict)]
Table = Annotated[dict[str, Value], AfterValidator(FrozenDict)]
Pair = Annotated[tuple[Value, Value], _sized(2, "a list of two")]
Vector = Annotated[tuple[Number, Number, Number], _sized(3, "three numbers [x, y, z]")]
PlaneVector = Annotated[tuple[Number, Number], _sized(2, "two numbers")]
Interval = Annotated[tuple[Number | None, Number | None], _sized(2, "[lowest, highest]"), AfterValidator(_rising)]
EulerParameters = Annotated[
    tuple[Number, Number, Number, Number], _sized(4, "four Euler parameters"), AfterValidator(_unit_norm)
]
_Letter = Annotated[Literal["x", "y", "z", "-x", "-y", "-z"], Tag("<letter>")]
_Along = Annotated[Vector, AfterValidator(_not_zero), Tag("<vector>")]
Direction = Annotated[_Letter | _Along | Annotated[tuple[str, str], Tag("<points>")], Discriminator(_direction_form)]
WorldDirection = Annotated[
    _Letter | _Along, Discriminator(lambda value: "<letter>" if isinstance(value, str) else "<vector>")
]


def _shown(value: Any) -> str:
    text = repr(value).replace("'", "") if isinstance(value, list | dict) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def fault(location: Location, problem: str) -> ModelError:
    """An error at a place in the model."""
    return ModelError(problem, location)


def _within(data: Any, location: Location) -> Location:
    """Drop the labels of union members from pydantic's location, which leaves the user's own keys."""
    keys: list[str | int] = []
    tag_seen = False
    for key in location:
        is_tag = isinstance(data, Mapping) and data.get("type") == key and not tag_seen
        if is_tag or (isinstance(key, str) and _UNION_LABEL.fullmatch(key)):
            tag_seen = tag_seen or is_tag
            continue
        keys.append(key)
        tag_seen = False
        data = data.get(key) if isinstance(data, Mapping) else None
    return tuple(keys)


def _explain(error: ErrorDetails, data: Any) -> ModelError:
    location, context, given = _within(data, error["loc"]), error.get("ctx", {}), error["input"]
    match error["type"]:
        case "value_error" if isinstance(cause := context["error"], ModelError):
            return cause.inside(location)
        case "value_error":
            return fault(location, str(context["error"]))
        case "missing":
            return fault(location[:-1], f"{location[-1]!r} is missing")
        case "union_tag_not_found":
            return fault(location, "'type' is missing")
        case "union_tag_invalid":
            types = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
            return fault((*location, "type"), unknown_name("type", context["tag"], types))
        case "literal_error":
            choices = [word.strip(" '") for word in context["expected"].replace(" or ", ",").split(",")]
            return fault(location, unknown_name("value", given, choices))
        case "finite_number":
            return fault(location, f"expected a finite number, but got {'NaN' if 'nan' in str(given) else 'infinity'}")
        case "dict_type" | "model_type" | "model_attributes_type":
            return fault(location, f"expected keys with values, but got {_shown(given)}")
        case "tuple_type":
            return fault(location, f"expected a list, but got {_shown(given)}")
        case "float_parsing" | "float_type":
            return fault(location, f"expected a number, but got {_shown(given)}")
    return fault(location, f"{error['msg'].replace('Input should', 'it should')}, but got {_shown(given)}")


@contextmanager
def _as_model_error(data: Any) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise _explain(error.errors()[0], data) from None


class _RaisesModelError(ModelMetaclass):
    # Not in __init__, because pydantic would then call that for nested models too and lose their locations.
    def __call__(cls, *args: Any, **fields: Any) -> Any:
        with _as_model_error(fields):
            return super().__call__(*args, **fields)


class Frozen(BaseModel, metaclass=_RaisesModelError):
    """An immutable model that refuses unknown keys and raises ModelError."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            fields = cls.model_fields
            for key in data:
                if key not in fields:
                    raise fault((key,), unknown_name("key", key, fields))
        return data

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """Build the model from plain data."""
        with _as_model_error(obj):
            return super().model_validate(obj, **options)

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        """Build the model from JSON text."""
        with _as_model_error(None):
            return super().model_validate_json(json_data, **options)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some fields changed. Unlike pydantic's own, it is validated."""
        return self.model_validate({**dict(self), **(update or {})})
