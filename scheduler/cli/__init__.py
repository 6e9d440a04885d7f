"""The command line: arguments, progress and exit codes. It is the only part of pmsched that prints."""


def main() -> None:
    """Runs ``pmsched``."""
    from scheduler.cli.app import app

    app(prog_name="pmsched")
