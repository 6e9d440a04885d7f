"""A checksum at the end of an output, by which a later run knows whether someone has edited the file."""

import hashlib
import io
import re
import zipfile

BLANK = "pmsched-" + "0" * 16
"""What a file holds, close to its end, in the place that `sealed` fills."""
_SEAL = re.compile(rb"pmsched-[0-9a-f]{16}(?=\W{0,8}\Z)")
_SAVED_ONCE = re.compile(rb"\A<\?xml.*lastModifiedBy>pmsched<.*created [^>]*>([^<]+)<.*modified [^>]*>\1<", re.DOTALL)
_TAIL = len(BLANK) + 8


def sealed(content: bytes) -> bytes:
    """The content with its checksum in the place of its seal, if it has one."""
    if not (place := _SEAL.search(content, max(len(content) - _TAIL, 0))):
        return content
    before, after = content[: place.start()], content[place.end() :]
    return before + b"pmsched-" + hashlib.sha256(before + after).hexdigest()[:16].encode() + after


def sealed_archive(file: io.BytesIO) -> bytes:
    """A workbook has its seal in the comment of its zip archive, which no spreadsheet keeps when it saves."""
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = BLANK.encode()
    return sealed(file.getvalue())


def has_seal(content: bytes) -> bool:
    return bool(_SEAL.search(content[-_TAIL:]))


def is_untouched(content: bytes) -> bool:
    """Whether a file is as pmsched wrote it. Workbooks of releases before 1.7 have no seal, and tell by their dates."""
    if has_seal(content):
        return sealed(content) == content
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("docProps/core.xml") as part:
            return bool(_SAVED_ONCE.match(part.read(4096)))
    except Exception:  # whatever the file is, it is not known to be ours
        return False
