"""The steps that each product's lots go through."""

import functools
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from scheduler.study.smt2020.families import Family
from scheduler.study.smt2020.tables import DISTRIBUTIONS, Folder, Row, read_rows


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A state that a step needs its tool in. Once set up, the tool takes at least ``least_run`` lots."""

    name: str
    hours: float
    always: bool
    least_run: float | None


@dataclass(frozen=True, kw_only=True)
class Step:
    """A step keeps a tool from other work for ``lot_hours`` a lot and ``wafer_hours`` a wafer, setups apart.

    ``visits`` is how often the average lot goes through it, given sampling and rework.
    """

    family: str
    visits: float
    lot_hours: float
    wafer_hours: float
    setup: Setup | None


Route = Mapping[str, Step]


def read_routes(folder: Folder, families: Mapping[str, Family]) -> dict[str, Route]:
    """The steps of each part, by name and in order."""
    setups = _Setups(folder)

    @functools.cache
    def rows_of(path: Path) -> list[Row]:
        return list(read_rows(path, ["STEP", "STNFAM", "PTIME", "PTUNITS", "PTPER"]))

    routes: dict[str, Route] = {}
    for row in folder.rows("PRODUCT_FILES", "part.txt", ["PART", "ROUTEFILE"]):
        part, file, name = row.new_name("PART", routes), row.text("ROUTEFILE"), row.get("ROUTE")
        steps, current = [], name
        for step in rows_of(folder.find(file) or row.fail("ROUTEFILE", f"The folder has no file '{file}'.")):
            current = step.get("ROUTE") or current
            if current == name or not name:
                steps.append(step)
        routes[part] = _route(steps, families, setups) or row.fail("ROUTE", f"{file} has no steps of route '{name}'.")
    return routes


class _Setups:
    """The tables of setup times and least runs."""

    def __init__(self, folder: Folder) -> None:
        self._hours: dict[str, list[float]] = defaultdict(list)
        for row in folder.rows("SETUP_FILES", "setup.txt", ["NEWSETUP", "STIME"], needed=False):
            self._hours[row.text("NEWSETUP")].append(row.hours("STIME", "STUNITS"))
        groups = folder.rows("SETUPGROUP_FILES", "setupgrp.txt", ["SETUP"], needed=False)
        self._least_runs = {row.text("SETUP"): row.number("MINRUN", 0.0) for row in groups}

    def of(self, step: Row) -> Setup | None:
        if not (name := step.get("SETUP")):
            return None
        return Setup(
            name=name,
            hours=step.hours("STIME", "STUNITS", statistics.fmean(self._hours.get(name, [0.0]))),
            always=step.choice("WHEN", ("need", "always"), "need") == "always",
            least_run=self._least_runs.get(name) or None,
        )


def _route(rows: list[Row], families: Mapping[str, Family], setups: _Setups) -> Route:
    places: dict[str, int] = {}
    for row in rows:
        places[row.new_name("STEP", places)] = len(places)
    route = {}
    for name, row, passes in zip(places, rows, _passes(rows, places), strict=True):
        family = row.look_up("STNFAM", families, "tool family")
        lot_hours, wafer_hours = _tool_time(row, family)
        visits = passes * _sampled(row)
        route[name] = Step(
            family=family.name, visits=visits, lot_hours=lot_hours, wafer_hours=wafer_hours, setup=setups.of(row)
        )
    return route


def _sampled(row: Row) -> float:
    return row.number("StepPercent", 100.0, most=100) / 100


def _passes(rows: list[Row], places: Mapping[str, int]) -> list[float]:
    """How often the average lot passes each step, worked out from the last one back.

    Every lot moves on from a step once more than it is sent back over that step, and may be sent back repeatedly.
    """
    passes, sent_back, returning = [0.0] * len(rows), 0.0, [0.0] * len(rows)
    for place, row in reversed(list(enumerate(rows))):
        chance = row.number("REWORK", 0.0, most=99) / 100 * _sampled(row)
        passes[place] = (1 + sent_back) / (1 - chance)
        if chance:
            if (target := row.look_up("RWKSTEP", places, "step")) > place:
                row.fail("RWKSTEP", "Rework must go back to an earlier step.")
            returning[target] += passes[place] * chance
        sent_back += passes[place] * chance - returning[place]
    return passes


def _tool_time(row: Row, family: Family) -> tuple[float, float]:
    """The hours a lot and the hours a wafer. Batches are full, and a cascading tool loads while it works."""
    row.choice("PDIST", DISTRIBUTIONS, "constant")
    hours, per = row.hours("PTIME", "PTUNITS"), row.choice("PTPER", ("per_lot", "per_piece", "per_batch"))
    handling = 0.0 if family.cascading else family.handling_hours
    if per == "per_piece":
        return handling, row.hours("PartInterval", "PartIntUnits", hours)
    hours = row.hours("BatchInterval", "BatchIntUnits", hours) + handling
    return (hours, 0.0) if per == "per_lot" else (0.0, hours / row.number("BATCHMX", positive=True))
