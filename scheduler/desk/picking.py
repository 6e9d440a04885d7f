"""What the page is told of a job that is picked up: its details, and the words and the look of each start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import scheduler
from scheduler import Problem, StartPrice
from scheduler.desk import page
from scheduler.desk.editor import Editor, cost_text
from scheduler.model.horizon import clock
from scheduler.model.words import listed
from scheduler.report.labels import chambers_text, crew_text
from scheduler.report.plan_tables import remarks_by_task

LOWEST = 0.2
"""The height of the cheapest start, as a share of that of the dearest."""


def picked(editor: Editor, rows: Sequence[int]) -> dict[str, Any]:
    """``here`` and ``best`` are places in ``starts``, which is empty for a job that cannot move."""
    tasks, evaluation = editor.tasks_at(rows), editor.draft.evaluation
    placements, fixed = [evaluation.placements[row] for row in rows], editor.why_fixed(tasks)
    prices = [] if fixed else scheduler.price_starts(evaluation, *(task.name for task in tasks))
    job = placements[0].job
    here = next((n for n, price in enumerate(prices) if price.start == placements[0].start), None)
    allowed = [n for n, price in enumerate(prices) if not price.obstacles]
    best = min(allowed, key=lambda n: (prices[n].cost, abs(n - (here or 0))), default=None)
    facts = {"Down": chambers_text(job.chambers), "Crew": crew_text(job.resources)} if job else {}
    facts |= {"Parts": crew_text(job.parts)} if job else {}
    remarks = remarks_by_task(replace(evaluation, placements=tuple(placements)))
    html = page.parts("plan").picked(
        placements=dict(zip(rows, placements, strict=True)),
        facts=facts,
        remarks=list(dict.fromkeys(text for task in tasks for text in remarks[task.name])),
        fixed=fixed,
        pinned=any(task.name in editor.work.step.pins for task in tasks),
        reasons=editor.draft.review.reasons if editor.draft.review else {},
    )
    costs = [prices[n].cost for n in allowed]
    starts = [_start(price, costs, evaluation.problem) for price in prices]
    return {"html": html, "starts": starts, "here": here, "best": best, "fixed": fixed}


def _start(price: StartPrice, allowed: Sequence[float], problem: Problem) -> dict[str, Any]:
    look, height = "barred" if price.in_window else "outside", 1.0
    if not price.obstacles:
        least, most = min(allowed), max(allowed)
        look = "dearer" if price.cost > 0 else "cheaper"
        height = LOWEST + (1 - LOWEST) * ((price.cost - least) / (most - least) if most > least else 0.0)
    return {
        "when": clock(price.start) if price.start else "Deferred to a later plan",
        "cost": cost_text(price.cost, problem),
        "barred": listed(price.obstacles),
        "look": look,
        "height": round(height, 3),
    }
