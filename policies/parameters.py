"""A model's parameters, declared once as annotated dataclass fields. Parsing, checks and help follow from them."""

import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from policies.errors import PolicyError
from policies.units import hours_in, split_quantity

_FRACTION = re.compile(r"(\d{1,15})/([1-9]\d{0,14})")
_LARGEST = 1e15  # with its inverse, keeps products of several values within floating point
_FLAGS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class About:
    """Describes a field: `mean_life: Annotated[float, About("Mean time to failure.", unit="time", above=0)]`.

    A `time` may be written `1000 h` or `6 weeks`, and a `rate` (anything per unit of time) `8 /d` or `8 per day`; both
    are converted to hours. Bounds apply to each entry of a list. `infinite` lets `inf` through.
    """

    help: str
    unit: Literal["time", "rate"] | None = None
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    below: float | None = None
    infinite: bool = False


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One value that a model takes. `kind` is the type of the value, or of each entry if `many`."""

    name: str
    about: About
    kind: type
    many: bool
    choices: tuple[str, ...]
    required: bool
    default: Any

    def read(self, value: Any) -> Any:
        """Return the checked value, from a number, a list or text such as `1000 h` or `1,2,3`."""
        if value is None and not self.required:
            return self.default
        if not self.many:
            return self._read_one(value)
        if isinstance(value, str):
            value = value.split(",") if value.strip() else []
        listed = list(value) if isinstance(value, Iterable) else [value]
        entries = tuple(map(self._read_one, self._sharing_unit(listed)))
        if not entries and self.default != ():
            raise self._error("needs at least one value")
        return entries

    def _sharing_unit(self, entries: list[Any]) -> list[Any]:
        """A unit that only the last entry has, as in `1,2,3 d`, holds for all."""
        units = [unit if digits else "" for digits, unit in (split_quantity(str(e).strip().lower()) for e in entries)]
        if not (self.about.unit and units and units[-1]) or any(units[:-1]):
            return entries
        return [f"{self._number(entry)} {units[-1]}" for entry in entries[:-1]] + entries[-1:]

    def _read_one(self, value: Any) -> Any:
        if self.choices:
            chosen = {choice.lower(): choice for choice in self.choices}.get(str(value).strip().lower())
            if chosen is None:
                raise self._error(f"must be one of {', '.join(self.choices)}", value)
            return chosen
        if self.kind is bool:
            if str(value).strip().lower() not in _FLAGS:
                raise self._error("must be yes or no", value)
            return _FLAGS[str(value).strip().lower()]
        if self.kind is str:
            return str(value).strip()
        number = self._number(value)
        self._check_bounds(number, value)
        if self.kind is int and not number.is_integer():
            raise self._error("must be a whole number", value)
        return self.kind(number)

    def _number(self, value: Any) -> float:
        if self.about.infinite and str(value).strip().lower() in ("none", "never"):  # as results show it
            return math.inf
        if isinstance(value, Real) and not isinstance(value, bool):
            return float(max(min(value, 2 * _LARGEST), -2 * _LARGEST) if isinstance(value, int) else value)
        if isinstance(value, str) and (fraction := _FRACTION.fullmatch(value.strip())):
            return float(fraction[1]) / float(fraction[2])
        digits, rest = split_quantity(value.strip().lower()) if isinstance(value, str) else ("", "")
        if re.fullmatch(r"[-+]?inf(inity)?", rest.partition(" ")[0]) and not digits:
            digits, _, rest = rest.partition(" ")
        # A comma separates the entries of a list, so it is in no number.
        if digits and "," not in digits and digits.count(".") < 2:
            number, word = float(digits), re.sub(r"^(/|per\s)\s*", "", rest)
            if not rest or (rest == "%" and self.about.unit is None):
                return number / 100 if rest else number
            if (hours := hours_in(word)) and self.about.unit == ("time" if word == rest else "rate"):
                return number * hours if word == rest else number / hours
        wanted = {"time": "a time, such as 36 or 1.5 d", "rate": "a rate, such as 0.5 or 12/d", None: "a number"}
        raise self._error(f"must be {wanted[self.about.unit]}", value)

    def _check_bounds(self, number: float, value: Any) -> None:
        about = self.about
        if math.isnan(number) or (math.isinf(number) and not about.infinite):
            raise self._error("must be a finite number", value)
        if _LARGEST < abs(number) < math.inf:
            raise self._error("is too large to compute with", value)
        if 0 < number < 1 / _LARGEST and (about.unit or about.above == 0):
            raise self._error("is too small to compute with", value)
        if about.minimum is not None and number < about.minimum:
            raise self._error(f"must be at least {about.minimum:g}", value)
        if about.above is not None and number <= about.above:
            raise self._error(f"must be above {about.above:g}", value)
        if about.maximum is not None and number > about.maximum:
            raise self._error(f"must be at most {about.maximum:g}", value)
        if about.below is not None and number >= about.below:
            raise self._error(f"must be below {about.below:g}", value)

    def _error(self, problem: str, value: Any = None) -> PolicyError:
        shown = "" if value is None else f", not {value!r}" if isinstance(value, str) else f", not {value}"
        return PolicyError(f"{self.name} {problem}{shown}", parameter=self.name)


@cache
def parameters_of(model: type) -> tuple[Parameter, ...]:
    """List the fields of a dataclass that carry an `About`."""
    hints = get_type_hints(model, include_extras=True)
    fields = [field for field in dataclasses.fields(model) if get_origin(hints[field.name]) is Annotated]
    return tuple(_parameter(field, *get_args(hints[field.name])) for field in fields)


def _parameter(field: dataclasses.Field, kind: Any, about: About) -> Parameter:
    if get_origin(kind) in (Union, UnionType):
        (kind,) = (option for option in get_args(kind) if option is not NoneType)
    many = get_origin(kind) in (tuple, Sequence)
    if many:
        kind = get_args(kind)[0]
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    required = field.default is dataclasses.MISSING
    return Parameter(
        name=field.name,
        about=about,
        kind=str if choices else kind,
        many=many,
        choices=choices,
        required=required,
        default=None if required else field.default,
    )
