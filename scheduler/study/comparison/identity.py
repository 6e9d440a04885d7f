"""What makes two runs the same experiment, so that a resumed comparison reuses only those."""

import dataclasses
import hashlib
import os
import platform
from importlib import metadata
from pathlib import Path

import psutil

from scheduler.model import Problem

LIBRARIES = ("pmsched", "highspy", "ortools", "pulp", "numba", "numpy", "scipy")
SOLVING_PACKAGES = ("model", "engines")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:20]


def problem_digest(problem: Problem) -> str:
    return digest(*(getattr(problem, field.name) for field in dataclasses.fields(problem)))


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
