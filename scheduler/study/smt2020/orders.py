"""The lots that are released into the fab, and those that are in it at the start."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from scheduler.model import Fault, InputError, Lot, Release
from scheduler.model.routing import Flow, release_rates
from scheduler.study.smt2020.routes import Route
from scheduler.study.smt2020.tables import DISTRIBUTIONS, Folder, parse_time, read_rows

ORDER_FILE = re.compile(r"(?P<kind>.*?(order|wip)).*\.txt")


@dataclass(kw_only=True)
class Orders:
    """The ``releases``, and the ``lots`` that are in the fab at the ``start``."""

    files: Sequence[Path]
    start: datetime = datetime.max
    releases: list[Release] = field(default_factory=list)
    lots: dict[str, Lot] = field(default_factory=dict)

    @property
    def rates(self) -> dict[str, Flow]:
        """The long-run releases by part."""
        return release_rates(self.releases, self.start)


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
    for row in read_rows(path, ["PART", "PIECES", "START"]):
        if not row.get("PART") and not row.get("PIECES"):
            continue
        route, wafers = row.look_up("PART", routes, "part"), row.number("PIECES", positive=True)
        part, start, priority = row.text("PART"), row.time("START"), row.number("PRIOR", 0.0)
        if row.get("CURSTEP"):
            name, step = row.get("LOT") or "lot", row.look_up("CURSTEP", route, "step").name
            name = f"{name} {len(orders.lots) + 1}" if name in orders.lots else name
            orders.lots[name] = Lot(name=name, product=part, step=step, wafers=wafers, priority=priority)
            continue
        orders.start = min(orders.start, start)
        release = Release(product=part, wafers=wafers, time=start, priority=priority)
        if row.get("REPEAT"):
            row.choice("RDIST", DISTRIBUTIONS, "constant")
            lots = max(round(row.number("LOTSPERRPT", 1.0, positive=True)), 1)
            release = replace(release, lots=lots, every_hours=round(row.hours("REPEAT", "RUNITS", positive=True), 9))
        orders.releases.append(release)
