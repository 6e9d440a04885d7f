"""The one place where bad input becomes a plain message and an exit code."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn, ParamSpec

import typer

from scheduler.cli.console import MAX_LISTED, plain, say, say_list, warn

NOT_VALID = 1
BAD_INPUT = 2
INTERRUPTED = 130
MAX_FAULTS = 200

Arguments = ParamSpec("Arguments")


def fail(message: object) -> NoReturn:
    """Ends the command because of bad input."""
    say(f"Error: {message}", error=True)
    raise typer.Exit(BAD_INPUT)


def guarded(command: Callable[Arguments, object]) -> Callable[Arguments, None]:
    """The command, with its warnings printed plainly, and its input and file errors ending in exit code 2."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        with warnings.catch_warnings():
            warnings.showwarning = printer = _WarningPrinter()
            try:
                command(*args, **kwargs)
            except KeyboardInterrupt:
                say("Stopped.", error=True)
                raise typer.Exit(INTERRUPTED) from None
            except BrokenPipeError:
                raise
            except OSError as error:
                fail(plain(f"{error.filename}: {error.strerror}." if error.filename and error.strerror else error))
            except ValueError as error:
                _refuse(error)
            finally:
                printer.finish()

    return run


def _refuse(error: ValueError) -> NoReturn:
    """Any other `ValueError` than the two for bad input is a defect, and keeps its traceback."""
    policy_errors = sys.modules.get("policies.errors")
    if policy_errors and isinstance(error, policy_errors.PolicyError):
        fail(error)
    from scheduler.model import InputError

    if not isinstance(error, InputError):
        raise error
    if len(error.faults) == 1:
        fail(plain(error.faults[0]))
    say(f"Error: the input has {len(error.faults):,} faults.", error=True)
    say_list(error.faults, most=MAX_FAULTS, error=True)
    raise typer.Exit(BAD_INPUT)


class _WarningPrinter:
    """Prints each different warning once, and only counts those past the first `MAX_LISTED`."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            if len(self._seen) <= MAX_LISTED:
                warn(message)

    def finish(self) -> None:
        if len(self._seen) > MAX_LISTED:
            warn(f"{len(self._seen) - MAX_LISTED:,} more warnings were not shown.")
