"""A desk's doings, in the words of the tests."""

from tests.review.cases import MONDAY, at, problem, task


def week(**changes):
    """T and U are due together and share the technician. A job loses 800, and 1 for each hour early or 2 late."""
    tasks = [task("T", "A", 0, 32, due=at(16)), task("U", "B", 16, 24, due=at(16)), task("V", "C", 32, 40, due=at(40))]
    return problem(**{"tasks": tasks, **changes})


def hours(desk):
    starts = desk.editor.draft.evaluation.schedule.starts
    return {name: start and (start - MONDAY).total_seconds() / 3600 for name, start in starts.items()}


def finish(desk):
    if search := desk.search:
        search.thread.join(120)
    assert not desk.search and "failed" not in desk.news


def planned(desk):
    desk.plan()
    finish(desk)
    return desk.editor.draft.result


def tried(desk, kind, name, *span):
    desk.what_if(kind, name, **{key: at(hour).isoformat() for key, hour in zip(("start", "end"), span, strict=False)})
    finish(desk)
    return desk.editor.outcome
