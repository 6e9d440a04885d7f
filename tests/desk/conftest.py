import threading
from functools import partial

import pytest

import scheduler
from scheduler.desk.desk import Desk
from scheduler.desk.places import Places
from scheduler.desk.server import Server
from scheduler.sheets.writer import write_input
from scheduler.study.generator import generate_case


@pytest.fixture
def places(tmp_path):
    return Places(tmp_path / "documents", tmp_path / "private")


@pytest.fixture
def workbook(tmp_path):
    (tmp_path / "own").mkdir()
    return tmp_path / "own" / "week.xlsx"


@pytest.fixture
def desk_with(places, workbook, monkeypatch):
    """Starts a desk on the workbook, after saving a problem as it if one is given."""
    monkeypatch.setattr("scheduler.desk.desk.SETTLE_SECONDS", 0)
    desks = []

    def start(problem=None):
        if problem:
            write_input(workbook, problem)
        desks.append(desk := Desk(places))
        desk.open(workbook)
        return desk

    yield start
    for desk in desks:
        desk.close()


@pytest.fixture
def serve():
    """Serves a desk in a thread, and gives its address."""
    running = []

    def start(desk):
        server = Server(desk)
        running.append((server, thread := threading.Thread(target=server.run, daemon=True)))
        thread.start()
        return server.address

    yield start
    for server, thread in running:
        server.stop()
        thread.join(60)


@pytest.fixture
def endless(monkeypatch):
    """A problem whose search goes on until it is stopped, however slow the test is."""
    monkeypatch.setattr(scheduler, "plan", partial(scheduler.plan, time_limit=200, gap=0))
    return generate_case("dense", seed=1)
