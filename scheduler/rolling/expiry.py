"""Drops the dated rows that are over."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from scheduler.model.week import TaskOutcome
from scheduler.rolling.work import began
from scheduler.sheets.ledger import Ledger, Line


def drop_what_is_over(ledger: Ledger, outcomes: Sequence[TaskOutcome], now: datetime) -> None:
    yesterday = now.date() - timedelta(days=1)  # its night shift may still be at work
    used = {line["group"]: line for line in ledger.rows["opportunities"] if _is_used(line, outcomes, now)}
    ledger.expire("opportunities", lambda line: used.get(line["group"], line) is not line)
    for sheet in ("outages", "blackouts", "opportunities", "absences"):
        ledger.expire(sheet, lambda line: line["to"] <= now)
    ledger.expire("arrivals", lambda line: line["time"] < now and (line["to"] or now) <= now)
    for line in (line for line in ledger.rows["arrivals"] if line["time"] < now):
        line.update(time=now, wafers=round(line["wafers"] * ((line["to"] - now) / (line["to"] - line["time"])), 2))
    ledger.expire("releases", lambda line: (line["to" if line["every_hours"] else "time"] or now) < now)
    _expire_crews(ledger, "resources", lambda line: line["to"] and line["to"] <= now and not line["counted_in"])
    _expire_crews(ledger, "shifts", lambda line: line["last_day"] and line["last_day"] < yesterday)
    if not any(
        "work" in f"{rule['every']} {rule['unit']} {rule['tolerance']}".lower() for rule in ledger.rows["rules"]
    ):
        ledger.expire("holidays", lambda line: line["day"] < yesterday)  # working days are counted from the last PM


def _is_used(line: Line, outcomes: Sequence[TaskOutcome], now: datetime) -> bool:
    """Of the opportunities of a group, only one can be."""
    begun = (own for own in outcomes if own.start and own.tool == line["tool"])
    return line["group"] is not None and any(line["from"] <= began(own, now) < line["to"] for own in begun)


def _expire_crews(ledger: Ledger, sheet: str, is_over: Callable[[Line], object]) -> None:
    """A resource keeps one row, since with none it would have no limit."""
    lasting = {line["resource"] for line in ledger.rows[sheet] if not is_over(line)}
    last = {line["resource"]: line for line in ledger.rows[sheet] if line["resource"] not in lasting}
    ledger.expire(sheet, lambda line: is_over(line) and last.get(line["resource"]) is not line)
