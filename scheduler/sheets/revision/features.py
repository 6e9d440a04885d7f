"""What a workbook may have that openpyxl does not carry over by itself: it is put back, or else named."""

import io
import re
import textwrap
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from openpyxl.worksheet.datavalidation import DataValidation

from scheduler.sheets.formats.xlsx import sheet_parts

_PARTS = {
    "macros": "vbaProject",
    "buttons and other controls": "ctrlProps/|activeX/",
    "slicers and timelines": "slicers/|timelines/",
    "connections to other data, such as queries": "connections.xml|queryTables/|model/",
    "embedded objects": "embeddings/",
    "threads of comments, except as plain notes": "threadedComments/",
    "pictures in cells": "richData/",
    "diagrams and the newer kinds of chart": "diagrams/|charts/chartEx",
    "digital signatures": "_xmlsignatures/",
}
_MARKUP = {
    "shapes and text boxes": ("drawings/", rb"<(?:xdr:)?(?:sp|cxnSp)[ >]"),
    "sparklines": ("worksheets/", rb"<x14:sparkline>"),
    "conditional formats of the newer kinds": ("worksheets/", rb'<x14:cfRule type="(?!dataBar)'),
    "some pictures": ("drawings/", rb"<(?:xdr:)?pic[ >]|<v:imagedata"),
}
_VALIDATION = re.compile(rb"<x14:dataValidation\b.*?</x14:dataValidation>", re.DOTALL)


def restore(book: Any, content: bytes) -> None:
    """Mends a workbook that was just loaded from this content."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name, part in sheet_parts(archive).items():
            for markup in _VALIDATION.findall(archive.read(part)):
                book[name].add_data_validation(_validation(markup))
    for page in book.worksheets:
        for note in filter(None, (cell.comment for cell in page._cells.values())):
            lines = sum(len(textwrap.wrap(line, 42)) or 1 for line in note.text.splitlines())
            note.width, note.height = 300, 24 + 18 * lines
        for table in page.tables.values():  # Excel calls a table damaged whose query is gone
            table.tableType = table.connectionId = None
            for column in table.tableColumns:
                column.queryTableFieldId = None


def _validation(markup: bytes) -> DataValidation:
    """Excel saves a drop-down whose list is on another sheet in an extension, and also reads it in the older form."""
    element = ElementTree.fromstring(re.sub(rb' xr:uid="[^"]*"|(?<=[</])(?:x14|xm):', b"", markup))
    texts = {name: element.findtext(f"{name}/f") for name in ("formula1", "formula2")}
    return DataValidation(**element.attrib, **texts, sqref=element.findtext("sqref"))


def lost(before: bytes, after: bytes) -> Iterator[str]:
    """What one file has and the other has not, in sentences."""
    with zipfile.ZipFile(io.BytesIO(before)) as old, zipfile.ZipFile(io.BytesIO(after)) as new:
        had, has = _features(old), _features(new)
        yield from (f"The workbook's {name} will not be in the new one." for name in had if has[name] < had[name])
        if any("charts/chart" in name for name in new.namelist()):
            yield "The charts are drawn anew, and may look plainer."
        if "xl/metadata.xml" in old.namelist():
            yield "Formulas that spill become array formulas of the size that they have now."


def _features(archive: zipfile.ZipFile) -> dict[str, int]:
    names = archive.namelist()
    counts = {feature: sum(bool(re.search(part, name)) for name in names) for feature, part in _PARTS.items()}
    for feature, (folder, markup) in _MARKUP.items():
        counts[feature] = sum(len(re.findall(markup, archive.read(name))) for name in names if folder in name)
    return counts
