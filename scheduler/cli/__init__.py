"""The command line: arguments, progress and exit codes. It is the only part of pmsched that prints."""

import os
import sys

from scheduler.runtime import collect_rarely


def main() -> None:
    """Runs ``pmsched``."""
    collect_rarely()
    from scheduler.cli.app import app

    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # as in a scheduled job with no console
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    app(prog_name="pmsched")
