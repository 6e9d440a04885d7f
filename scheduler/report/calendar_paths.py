"""Where each person's calendar file goes."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from scheduler.model import InputError, Problem
from scheduler.sheets.formats import files

LONGEST_STEM = 48
"""Characters, which at four bytes each still fit the 255 of a file's name."""
DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³])", re.IGNORECASE)


def calendar_paths(
    problem: Problem, folder: Path, inputs: Sequence[Path | None], outputs: Sequence[Path | None] = ()
) -> dict[str, Path]:
    """The file of each person, checked against the inputs and the other outputs. Nothing is written yet."""
    if not problem.people:
        raise InputError("There is a calendar for each person only if the input has a people sheet.")
    paths = {person: folder / name for person, name in file_names(row.name for row in problem.people).items()}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: This is a file. Give the name of a folder for the calendars.")
    # One at a time: their names differ already, and comparing each with each is slow for a fab's hundreds of people.
    for path in paths.values() if folder.exists() else [folder]:
        files.check_outputs([*outputs, path], inputs)
    return paths


def file_names(people: Iterable[str]) -> dict[str, str]:
    """A name for each person's file that is safe, and theirs alone, on any system.

    One that had to be changed, or that differs from another only in case, ends in a digest of the person's name, so
    that it is the same in every plan.
    """
    stems = {
        person: re.sub(r"[^\w -]+", "_", unicodedata.normalize("NFC", person))[:LONGEST_STEM].strip(" -")
        for person in people
    }
    counts = Counter(stem.casefold() for stem in stems.values())
    for person, stem in stems.items():
        if stem != person or counts[stem.casefold()] > 1 or DEVICE.fullmatch(stem):
            stems[person] = f"{stem}~{hashlib.sha256(person.encode(errors='surrogatepass')).hexdigest()[:8]}"
    return {person: f"{stem or '_'}.ics" for person, stem in stems.items()}
