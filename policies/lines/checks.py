"""Checks that the line models share."""

import math
from collections.abc import Sequence
from typing import TypeVar

from policies.errors import PolicyError

T = TypeVar("T")


class TooLargeError(PolicyError):
    """A model that would take too long to solve. It is refused before the work begins."""


def refuse_large(model: str, states: int, most: int, advice: str) -> None:
    if states > most:
        count = f"{states:,}" if states < 10**30 else f"about 10^{math.log10(states):.0f}"
        raise TooLargeError(f"the {model} has {count} states, and at most {most:,} can be solved; {advice}")


def one_each(name: str, values: Sequence[T], count: int, each: str) -> list[T]:
    """`count` values, given one by one or as a single value for all."""
    if len(values) == 1:
        return list(values) * count
    if len(values) != count:
        message = f"{name} needs one value for each {each} ({count}) or one for all, not {len(values)}"
        raise PolicyError(message, parameter=name)
    return list(values)


def rows_of(name: str, values: Sequence[T], length: int, count: int, each: str) -> list[tuple[T, ...]]:
    """`count` rows of `length` values, written one after the other or as a single row for all."""
    if len(values) not in (length, length * count):
        longer = f", or {length} for each {each} in turn ({length * count})" if count > 1 else ""
        raise PolicyError(f"{name} needs {length} values{longer}, not {len(values)}", parameter=name)
    return one_each(name, [tuple(values[at : at + length]) for at in range(0, len(values), length)], count, each)


def machine_indices(name: str, numbers: Sequence[int], machines: int) -> list[int]:
    """Turn machine numbers, which count from 1, into indices."""
    if numbers and max(numbers) > machines:
        raise PolicyError(f"{name} names machine {max(numbers)}, but the line has {machines}", parameter=name)
    return [number - 1 for number in numbers]
