"""An output is written whole or not at all, and what stands in its way is found before the solve."""

import errno
import os
import stat
import subprocess
import sys

import pytest

from scheduler.sheets.formats import files

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "plan.xlsx").write_text("old")
    return tmp_path / "plan.xlsx"


def obstacles(outputs, inputs=()):
    with pytest.raises(files.OutputError) as caught:
        files.check_outputs(outputs, inputs)
    return " ".join(fault.message for fault in caught.value.faults)


def test_the_old_file_stands_until_the_new_one_is_whole(old):
    with files.atomic_path(old) as temporary:
        temporary.write_text("new")
        assert (old.read_text(), temporary.suffix) == ("old", ".xlsx")
    assert (old.read_text(), list(old.parent.iterdir())) == ("new", [old])


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_leaves_the_old_file(old, monkeypatch, step):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, full)
    with pytest.raises(files.OutputError, match=r"plan\.xlsx: It cannot be written: No space left"):
        files.write_bytes(old, b"new")
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


def test_an_interrupt_leaves_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), files.atomic_path(old) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


def test_a_kill_leaves_the_old_file(old):
    script = (
        "import os, sys; from scheduler.sheets.formats.files import atomic_path\n"
        "with atomic_path(sys.argv[1]) as path: path.write_text('ne'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, old], check=False).returncode == 9
    assert old.read_text() == "old"


@posix
def test_a_link_is_followed_and_permissions_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("latest.xlsx")).symlink_to(old)
    files.write_bytes(link, b"new")
    assert (link.is_symlink(), old.read_text(), stat.S_IMODE(old.stat().st_mode)) == (True, "new", 0o640)


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "plan.json")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    files.check_outputs([pipe])
    files.write_bytes(pipe, b"new")
    assert (os.read(reader, 9), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


def test_a_check_that_passes_leaves_no_trace(old):
    files.check_outputs([old, None, old.with_name("plan.json")], [old.with_name("week.xlsx"), None])
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


@pytest.mark.parametrize(("lock", "program"), [("~$plan.xlsx", "Excel"), (".~lock.plan.xlsx#", "LibreOffice")])
def test_a_file_that_is_open_in_a_spreadsheet(old, lock, program):
    old.with_name(lock).touch()
    assert f"It is open in {program}. Close it" in obstacles([old])


def test_a_file_that_windows_holds_open(old, monkeypatch):
    def held(*arguments, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(type(old), "open", held)
    assert "If it is open in another program, close it." in obstacles([old])


@posix
def test_the_input_is_never_an_output_by_any_name(old):
    old.with_name("soft.xlsx").symlink_to(old)
    old.with_name("hard.xlsx").hardlink_to(old)
    for name in ("plan.xlsx", "PLAN.xlsx", "soft.xlsx", "hard.xlsx", f"../{old.parent.name}/plan.xlsx"):
        assert "This is the input" in obstacles([old.parent / name], [old])


def test_a_folder_of_input_takes_no_csv_output(tmp_path):
    assert "a table of the input folder" in obstacles([tmp_path / "plan.csv"], [tmp_path])
    files.check_outputs([tmp_path / "plan.xlsx"], [tmp_path])


def test_every_obstacle_is_reported_at_once(old):
    old.chmod(0o444)
    twice = old.with_name("plan.json")
    found = obstacles([old, old.parent, old.parent / "none" / "plan.xlsx", twice, twice])
    assert all(words in found for words in ("read-only", "is a folder", "no folder", "Two outputs"))
