"""The steps that each product's lots go through."""

import functools
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scheduler.model import Step
from scheduler.study.smt2020.families import Family
from scheduler.study.smt2020.tables import DISTRIBUTIONS, Folder, Row, read_rows

Route = Mapping[str, Step]


class Routes(dict[str, Route]):
    """The steps of each part, by name and in order. ``spreads`` has the coefficient of variation of each one's time."""

    def __init__(self, folder: Folder, families: Mapping[str, Family]) -> None:
        self._families, self.spreads = families, list[float]()
        self._setup_hours: dict[str, list[float]] = defaultdict(list)
        for row in folder.rows("SETUP_FILES", "setup.txt", ["NEWSETUP", "STIME"], needed=False):
            self._setup_hours[row.text("NEWSETUP")].append(row.hours("STIME", "STUNITS"))
        groups = folder.rows("SETUPGROUP_FILES", "setupgrp.txt", ["SETUP"], needed=False)
        self._least_runs = {row.text("SETUP"): row.number("MINRUN", 0.0) for row in groups}
        trips = folder.rows("FROMTO_FILES", "fromto.txt", ["FROMLOC", "TOLOC", "DTIME"], needed=False)
        self._transport = {(row.text("FROMLOC"), row.text("TOLOC")): row.hours("DTIME", "DUNITS") for row in trips}

        @functools.cache
        def rows_of(path: Path) -> list[Row]:
            return list(read_rows(path, ["STEP", "STNFAM", "PTIME", "PTUNITS", "PTPER"]))

        for row in folder.rows("PRODUCT_FILES", "part.txt", ["PART", "ROUTEFILE"]):
            part, file, name = row.new_name("PART", self), row.text("ROUTEFILE"), row.get("ROUTE")
            rows, current = dict[str, Row](), name
            for step in rows_of(folder.find(file) or row.fail("ROUTEFILE", f"The folder has no file '{file}'.")):
                current = step.get("ROUTE") or current
                if current == name or not name:
                    rows[step.new_name("STEP", rows)] = step
            if not rows:
                row.fail("ROUTE", f"{file} has no steps of route '{name}'.")
            self[part] = {step.name: step for step in self._steps(part, rows)}

    @property
    def steps(self) -> list[Step]:
        return [step for route in self.values() for step in route.values()]

    def _steps(self, part: str, rows: Mapping[str, Row]) -> Iterator[Step]:
        families = {name: row.look_up("STNFAM", self._families, "tool family") for name, row in rows.items()}
        places, saved = {name: place for place, name in enumerate(rows)}, dict[str, str]()
        onward = [*(family.location for family in families.values()), ""][1:]
        for (name, row), family, location in zip(rows.items(), families.values(), onward, strict=True):
            fields = _times(row, family)
            fields["transfer_hours"] += self._transport.get((family.location, location), 0.0)
            if setup := row.get("SETUP"):
                hours = row.hours("STIME", "STUNITS", statistics.fmean(self._setup_hours.get(setup, [0.0])))
                if row.choice("WHEN", ("need", "always"), "need") == "always":
                    fields["hours"] += hours
                else:
                    fields |= {"setup": setup, "setup_hours": hours, "min_run": self._least_runs.get(setup, 0.0)}
            if rework := row.number("REWORK", 0.0, most=99) / 100:
                if row.look_up("RWKSTEP", places, "step") > places[name]:
                    row.fail("RWKSTEP", "Rework must go back to an earlier step.")
                fields |= {"rework": rework, "rework_to": row.text("RWKSTEP")}
            if row.get("SVESTN").lower() == "yes" and row.look_up("FORSTEP", families, "step") is family:
                saved[row.text("FORSTEP")] = name
            self.spreads.append(row.spread("PDIST", "PTIME"))
            fields |= {key: float(f"{value:.7g}") for key, value in fields.items() if isinstance(value, float)}
            yield Step(
                product=part,
                name=name,
                queue=None if family.dummy else family.name,
                sampling=row.number("StepPercent", 100.0, most=100) / 100,
                same_tool_as=saved.get(name),
                **fields,
            )


def _times(row: Row, family: Family) -> dict[str, Any]:
    """Batches are full. A cascading tool loads while it works, and is free before the last of a lot has come out."""
    row.choice("PDIST", DISTRIBUTIONS, "constant")
    whole, per = row.hours("PTIME", "PTUNITS"), row.choice("PTPER", ("per_lot", "per_piece", "per_batch"))
    handling = 0.0 if family.cascading else family.handling_hours
    fields: dict[str, Any]
    if per == "per_piece":
        held = row.hours("PartInterval", "PartIntUnits", whole)
        fields = {"hours": handling, "wafer_hours": held}
    else:
        held = row.hours("BatchInterval", "BatchIntUnits", whole)
        fields = {"hours": held + handling}
    if per == "per_batch":
        fields |= {"batch_size": row.number("BATCHMX", positive=True), "recipe": row.get("DESC") or None}
    return fields | {"transfer_hours": max(whole - held, 0.0) + family.handling_hours - handling}
