"""The arguments that ``plan`` and ``check`` share."""

from pathlib import Path
from typing import Annotated

import typer

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A workbook, or a folder of CSV files.", readable=False)]
Json = Annotated[
    Path | None, typer.Option("--json", metavar="OUT.json", help="Write the result as JSON.", readable=False)
]
