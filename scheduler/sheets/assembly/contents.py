"""Matches the pages of an input to the declared sheets, by their names, their aliases and the site's own names."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scheduler.model import Fault, InputError
from scheduler.model.errors import suggestion
from scheduler.sheets.assembly.layout import lay_out
from scheduler.sheets.assembly.table import MAX_SUGGESTIONS, Conventions, Table, parse_table
from scheduler.sheets.declarations.columns import Sheet
from scheduler.sheets.declarations.registry import ABOUT, all_sheets
from scheduler.sheets.declarations.settings import HEADERS_SHEET, IGNORE
from scheduler.sheets.formats.cells import Page
from scheduler.sheets.formats.text import quoted, tidy, word_key


@dataclass(kw_only=True)
class Contents:
    """``site_sheets`` and ``site_columns`` give the declared name for the key of each of the site's own."""

    pages: dict[str, Page] = field(default_factory=dict)
    site_sheets: dict[str, str] = field(default_factory=dict)
    site_columns: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def pages_for(sheet: Sheet, pages: Sequence[Page], site: dict[str, str] | None = None) -> list[Page]:
    """The pages that have the best claim to be a sheet."""
    site = site or {}
    singular = sheet.name[:-3] + "y" if sheet.name.endswith("ies") else sheet.name.removesuffix("s")
    for names in ([key for key, name in site.items() if name == sheet.name], [sheet.name], [singular, *sheet.aliases]):
        keys = {key for key in map(word_key, names) if site.get(key, sheet.name) == sheet.name}
        if found := [page for page in pages if word_key(page.name) in keys]:
            return found
    return []


def find_contents(pages: Sequence[Page], file: str | None) -> Contents:
    contents = Contents()
    for page in pages_for(HEADERS_SHEET, pages)[:1]:
        _read_site_names(parse_table(lay_out(page, HEADERS_SHEET, {}), Conventions()), contents)
    unknown = [
        page
        for page in pages
        if contents.site_sheets.get(word_key(page.name), word_key(page.name)) not in (IGNORE, ABOUT)
    ]
    for sheet in all_sheets():
        for page in pages_for(sheet, unknown, contents.site_sheets):
            unknown.remove(page)
            if (
                sheet.added
                and word_key(page.name) not in contents.site_sheets
                and (why := _unrelated(page, sheet, contents))
            ):
                contents.warnings.append(Fault(file=page.file, sheet=tidy(page.name), message=why))
            elif (first := contents.pages.setdefault(sheet.name, page)) is not page:
                message = f"Both this and {quoted(first.name)} are the sheet {sheet.name}. Keep one of them."
                contents.faults.append(Fault(file=page.file, sheet=tidy(page.name), message=message))
    absent = [sheet for sheet in all_sheets() if sheet.name not in contents.pages]
    for count, page in enumerate(unknown):
        hint = suggestion(page.name, [sheet.name for sheet in absent]) if count < MAX_SUGGESTIONS else ""
        message = f"This sheet is unknown, and is not read.{hint}"
        contents.warnings.append(Fault(file=page.file, sheet=tidy(page.name), message=message))
    if file and Path(file).is_dir():
        contents.warnings += _not_csv(Path(file), [sheet for sheet in absent if not pages_for(sheet, pages)])
    for sheet in absent:
        if sheet.required:
            hint = suggestion(sheet.name, [tidy(page.name) for page in unknown]).replace("Did you mean", "Is it")
            contents.faults.append(
                Fault(file=file, message=f"There is no sheet '{sheet.name}', which is needed.{hint}")
            )
    return contents


def _unrelated(page: Page, sheet: Sheet, contents: Contents) -> str | None:
    """Why a page is not taken for the sheet whose name it has, if it is not."""
    try:
        layout = lay_out(page, sheet, contents.site_columns[sheet.name])
    except InputError as error:
        return f"This sheet is not read. {error.faults[0].message}"
    lacking = [column.name for column in sheet.columns if column.required and column.name not in layout.headers.known]
    if not lacking or not layout.grid.rows:
        return None
    hint = suggestion(lacking[0], [strip.header for strip in layout.headers.unknown[:MAX_SUGGESTIONS]])
    hint = hint.replace("Did you mean", "Is it the one headed")
    return f"This sheet is not read, because it has no column {' or '.join(map(quoted, lacking))}.{hint}"


def _not_csv(folder: Path, absent: Sequence[Sheet]) -> Iterator[Fault]:
    """Files such as ``shifts.xlsx`` or ``shifts.csv.txt``, where the folder has no ``shifts.csv``."""
    names = {word_key(sheet.name): sheet.name for sheet in absent}
    for path in sorted(folder.iterdir()):
        if (name := names.get(word_key(path.name.partition(".")[0]))) and path.is_file():
            yield Fault(file=str(path), message=f"This file is not read. To have it read, save it as {name}.csv.")


def _read_site_names(table: Table, contents: Contents) -> None:
    sheets = {word_key(sheet.name): sheet for sheet in all_sheets()}
    for index, row in enumerate(table.rows):
        if any((place, column) in table.unread for place in (None, index) for column in row):
            continue
        sheet, key = sheets.get(word_key(row["sheet"])), word_key(row["header"])
        if word_key(row["sheet"]) == IGNORE:
            contents.site_sheets[key] = IGNORE
        elif sheet is None:
            table.refuse(index, "sheet", f"{quoted(row['sheet'])} is not a sheet.{suggestion(row['sheet'], sheets)}")
        elif row["column"] is None:
            contents.site_sheets[key] = sheet.name
        else:
            columns = {word_key(name): name for name in (IGNORE, *(column.name for column in sheet.columns))}
            if name := columns.get(word_key(row["column"])):
                contents.site_columns[sheet.name][key] = name
            else:
                hint = suggestion(row["column"], columns.values())
                table.refuse(index, "column", f"{quoted(row['column'])} is not a column of {sheet.name}.{hint}")
    contents.faults += table.faults
    contents.warnings += table.warnings
