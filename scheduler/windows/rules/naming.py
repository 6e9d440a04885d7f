"""The names of a rule's tasks: tool, PM, the date that the series began from, and a number that counts on."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_ENDING = re.compile(r"((?:\d{6}(?:\.\d{4})?-)?)(\d{1,15})\+*")


class SerialName(NamedTuple):
    prefix: str
    number: int

    def __str__(self) -> str:
        return f"{self.prefix}{self.number}"

    def plus(self, steps: int) -> "SerialName":
        return SerialName(self.prefix, self.number + steps)

    def beyond(self, used: Iterable["SerialName | None"]) -> "SerialName":
        """This one, or the first after all that are used."""
        return max([self, *(name.plus(1) for name in used if name and name.prefix == self.prefix)])


def serial_name(tool: str, pm: str, name: str | None) -> SerialName | None:
    """The parts of a name, if the rule of this tool and PM could have given it."""
    own = f"{tool}/{pm}/"
    ending = _ENDING.fullmatch(name, len(own)) if name and name.startswith(own) else None
    return SerialName(own + ending[1], int(ending[2])) if ending else None
