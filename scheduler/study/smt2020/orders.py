"""The lots that are released into the fab, and those that are in it at the start."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from scheduler.model import Fault, InputError
from scheduler.study.smt2020.routes import Route
from scheduler.study.smt2020.tables import DISTRIBUTIONS, Folder, Row, parse_time, read_rows

ORDER_FILE = re.compile(r"(?P<kind>.*?(order|wip)).*\.txt")
LEAST_SPAN_HOURS = 168.0


@dataclass(kw_only=True)
class Flow:
    """Lots and wafers an hour."""

    lots: float = 0.0
    wafers: float = 0.0

    def add(self, lots: float, wafers: float) -> None:
        self.lots += lots
        self.wafers += wafers


@dataclass(kw_only=True)
class Orders:
    """The long-run ``releases`` by part, and the wafers that are at each family at the ``start``."""

    files: Sequence[Path]
    start: datetime = datetime.max
    releases: dict[str, Flow] = field(default_factory=lambda: defaultdict(Flow))
    wip: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def read_orders(folder: Folder, routes: Mapping[str, Route], names: Sequence[str] = ()) -> Orders:
    """The orders in the files with these names, or else in those that the model uses."""
    orders = Orders(files=_order_files(folder, names))
    for path in orders.files:
        _read_file(path, routes, orders)
    if not orders.releases:
        files = ", ".join(path.name for path in orders.files) or "none"
        raise InputError([Fault(file=str(folder.path), message=f"No lots are released. Order files read: {files}.")])
    orders.start = parse_time(folder.option("SIM_START")) or orders.start
    return orders


def _order_files(folder: Folder, names: Sequence[str]) -> list[Path]:
    """Files such as order.txt and order_high_SL.txt hold the same lots with other due dates, so only one is read."""
    if not names:
        if listed := folder.listed("ORDER_FILES"):
            return listed
        matches = filter(None, map(ORDER_FILE.fullmatch, sorted(folder.names(), key=len, reverse=True)))
        names = sorted({match["kind"]: match.string for match in matches}.values())
    paths = {name: folder.find(name) for name in names}
    if missing := [name for name, path in paths.items() if path is None]:
        raise InputError([Fault(file=str(folder.path), message=f"The folder has no file '{missing[0]}'.")])
    return list(dict.fromkeys(filter(None, paths.values())))


def _read_file(path: Path, routes: Mapping[str, Route], orders: Orders) -> None:
    """A row is a lot in progress, an order that repeats, or one lot of a long list."""
    listed: dict[str, Flow] = defaultdict(Flow)
    times: set[datetime] = set()
    for row in read_rows(path, ["PART", "PIECES", "START"]):
        if not row.get("PART") and not row.get("PIECES"):
            continue
        route, wafers = row.look_up("PART", routes, "part"), row.number("PIECES", positive=True)
        start = row.time("START")
        if row.get("CURSTEP"):
            orders.wip[row.look_up("CURSTEP", route, "step").family] += wafers
            continue
        orders.start = min(orders.start, start)
        if row.get("REPEAT"):
            lots = _lots_an_hour(row)
            orders.releases[row.text("PART")].add(lots, lots * wafers)
        else:
            listed[row.text("PART")].add(1, wafers)
            times.add(start)
    hours = _span(times)
    for part, total in listed.items():
        orders.releases[part].add(total.lots / hours, total.wafers / hours)


def _lots_an_hour(row: Row) -> float:
    row.choice("RDIST", DISTRIBUTIONS, "constant")
    return row.number("LOTSPERRPT", 1.0, positive=True) / row.hours("REPEAT", "RUNITS", positive=True)


def _span(times: Collection[datetime]) -> float:
    """The hours that a list covers: first release to last, and the mean wait for the next; at least a week."""
    if len(times) < 2:
        return LEAST_SPAN_HOURS
    hours = (max(times) - min(times)).total_seconds() / 3600
    return max(hours * len(times) / (len(times) - 1), LEAST_SPAN_HOURS)
