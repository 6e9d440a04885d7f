"""What makes two runs the same experiment, so that a resumed comparison reuses only those."""

import dataclasses
import hashlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

import psutil

from scheduler.model import InputError, Problem
from scheduler.runtime.executors import open_executor

LIBRARIES = ("pmsched", "highspy", "ortools", "pulp", "numba", "numpy", "scipy")
SOLVING_PACKAGES = ("model", "compiled", "constraints", "engines", "runtime")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Site:
    """Where runs are made. Those made at sites with the same ``key`` can stand in one comparison."""

    machine: str
    software: dict[str, str]
    key: str


def local_site() -> Site:
    hardware, versions = machine(), software()
    return Site(machine=hardware, software=versions, key=digest(hardware, versions, source_digest()))


def cluster_site(address: str) -> Site:
    """As one of the workers sees it. The key leaves out the port, which may change when a cluster is restarted."""
    with open_executor(cluster=address) as executor:
        try:
            hardware, versions = executor.submit(machine).result(), executor.submit(software).result()
            source = executor.submit(source_digest).result()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            raise InputError(f"The cluster cannot run pmsched. Is it installed on every machine? {cause}") from None
    host = re.sub(r"^\w+://|:\d+$", "", address)
    return Site(
        machine=f"A Dask cluster; one worker: {hardware}", software=versions, key=digest(host, versions, source)
    )


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:20]


def problem_digest(problem: Problem) -> str:
    """Of all that a plan depends on, which leaves out the warnings that came up in reading."""
    return digest(*(getattr(problem, field.name) for field in dataclasses.fields(problem) if field.compare))


def source_digest() -> str:
    """Stands for the solvers' code, which changes without a new version number while someone works on it."""
    root = Path(__file__).parents[2]
    return digest(*(path.read_bytes() for name in SOLVING_PACKAGES for path in sorted((root / name).rglob("*.py"))))


def software() -> dict[str, str]:
    """The versions that a run's figures depend on."""
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


def machine() -> str:
    """The hardware and system, in a line."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{_processor()}, {cores} cores, {psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}"


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
