"""JSON that any parser reads: times in ISO 8601, arrays as lists, and null for a number that is not finite."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from json.encoder import encode_basestring_ascii as _quoted
from typing import Any


def json_text(document: Any, indent: int = 2) -> str:
    """Laid out as `json.dumps` would, which is several times slower when it indents."""
    return _text(document, "\n", " " * indent) + "\n"


def _text(value: Any, margin: str, indent: str) -> str:
    """``margin`` begins a line at the value's own depth."""
    if value is None:
        return "null"
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, date):
        return f'"{value.isoformat()}"'
    if isinstance(value, float):
        return repr(float(value) + 0.0) if math.isfinite(value) else "null"
    inner = margin + indent
    if isinstance(value, (list, tuple)):
        return f"[{inner}{f',{inner}'.join([_text(v, inner, indent) for v in value])}{margin}]" if value else "[]"
    if isinstance(value, (dict, Mapping)):
        members = [f"{inner}{_quoted(str(key))}: {_text(item, inner, indent)}" for key, item in value.items()]
        return f"{{{','.join(members)}{margin}}}" if members else "{}"
    if hasattr(value, "tolist"):
        return _text(value.tolist(), margin, indent)
    if is_dataclass(value):
        return _text({field.name: getattr(value, field.name) for field in fields(value)}, margin, indent)
    return json.dumps(value)
