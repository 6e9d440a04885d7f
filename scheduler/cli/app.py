"""The ``pmsched`` command and its subcommands."""

from typing import Annotated

import typer

from scheduler.cli.check import check
from scheduler.cli.compare import compare
from scheduler.cli.console import say
from scheduler.cli.generate import generate
from scheduler.cli.guard import Verbose, guarded, logged
from scheduler.cli.import_fab import smt2020
from scheduler.cli.new import new
from scheduler.cli.now import now
from scheduler.cli.open_desk import open_desk
from scheduler.cli.opportunities import opportunities
from scheduler.cli.plan import plan
from scheduler.cli.policy import policy
from scheduler.cli.roll import roll
from scheduler.cli.simulate import simulate
from scheduler.cli.windows import windows

app = typer.Typer(
    name="pmsched",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        import scheduler

        say(f"pmsched {scheduler.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    context: typer.Context,
    verbose: Verbose = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Schedule preventive maintenance (PM) on semiconductor cluster tools.

    To begin in the browser: pmsched open. Or here: pmsched new week.xlsx, then pmsched plan week.xlsx
    """
    if verbose:
        context.with_resource(logged())


app.command("open")(guarded(open_desk))
app.command()(guarded(new))
app.command()(guarded(plan))
app.command()(guarded(check))
app.command()(guarded(now))
app.command()(guarded(roll))
app.command()(guarded(windows))
app.command(short_help="List when the tools of a line can stop at no loss.")(guarded(opportunities))
app.command(short_help="Try a plan against breakdowns, overruns and late lots.")(guarded(simulate))
app.command(short_help="Find the best PM age or control limit.", add_help_option=False)(guarded(policy))
app.command()(guarded(compare))
app.command()(guarded(generate))

importers = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
importers.command()(guarded(smt2020))
app.add_typer(importers, name="import", help="Turn a fab in another format into a planning workbook.")
