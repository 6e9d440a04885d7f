"""The layers of the project, and what loads when."""

import ast
import graphlib
import subprocess
import sys
from functools import cache
from itertools import product
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

CORE = {"scheduler.model", "scheduler.compiled", "scheduler.constraints", "scheduler.evaluator"}
MAY_IMPORT = {
    "policies": set(),
    "scheduler.model": set(),
    "scheduler.runtime": {"scheduler.model.errors"},
    "scheduler.compiled": {"scheduler.model"},
    "scheduler.constraints": {"scheduler.model", "scheduler.compiled"},
    "scheduler.evaluator": {"scheduler.model", "scheduler.compiled", "scheduler.constraints"},
    "scheduler.windows": {*CORE, "policies"},
    "scheduler.engines": {
        *CORE - {"scheduler.constraints"},
        "scheduler.constraints.compile_problem",
        "scheduler.runtime",
    },
    "scheduler.sheets": {"scheduler.model", "scheduler.windows", "policies.units"},
    "scheduler.review": CORE,
    "scheduler.report": {*CORE, "scheduler.review", "scheduler.sheets.formats"},
    "scheduler.replanning": {*CORE, "scheduler.engines", "scheduler.review", "scheduler.sheets", "scheduler.windows"},
}
MAY_IMPORT["scheduler.rolling"] = {*MAY_IMPORT["scheduler.replanning"], "scheduler.replanning"}
MAY_IMPORT["scheduler.study"] = set(MAY_IMPORT)
MAY_IMPORT["scheduler.desk"] = {"scheduler"}  # the top, with the command line

HEAVY = {"numpy", "scipy", "pandas", "openpyxl", "xlsxwriter", "ortools", "highspy", "pulp", "numba", "matplotlib"}
HEAVY |= {"starlette", "uvicorn"}


@cache
def telling_nodes(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom | ast.Call)]


def nodes_in(package):
    place = ROOT / package.replace(".", "/")
    for path in sorted(place.rglob("*.py")) or [place.with_suffix(".py")]:
        yield from product([path.relative_to(ROOT)], telling_nodes(path))


def imports_in(package):
    for path, node in nodes_in(package):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def loaded_by(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {code}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    own = [(str(path), name) for path, name in imports_in(layer) if within(name, ["scheduler", "policies"])]
    assert own
    assert [(path, name) for path, name in own if not within(name, {layer, *MAY_IMPORT[layer]})] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checkers, count too. Only the lazy front doors are left out."""
    graph, modules = {}, {*ROOT.glob("scheduler/**/*.py"), *ROOT.glob("policies/**/*.py")}
    for package in ("scheduler", "policies"):
        for path, name in imports_in(package):
            module = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
            place = ROOT / name.replace(".", "/")
            is_module = place.with_suffix(".py") in modules or place.is_dir()
            if module != package:
                graph.setdefault(module, set()).add(name if is_module else name.rpartition(".")[0])
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100


def test_every_package_has_its_place():
    packages = {f"scheduler.{path.parent.name}" for path in ROOT.glob("scheduler/*/__init__.py")}
    assert packages | {"policies", "scheduler.evaluator"} == {*MAY_IMPORT, "scheduler.cli"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_only_the_command_line_prints(layer):
    calls = [(path, node.func) for path, node in nodes_in(layer) if isinstance(node, ast.Call)]
    assert [path for path, func in calls if isinstance(func, ast.Name) and func.id == "print"] == []
    assert [path for path, name in imports_in(layer) if within(name, ["typer", "rich"])] == []


def test_the_examples_use_only_the_public_api():
    import policies
    import scheduler

    public = {"scheduler", "policies"}
    public |= {f"{package.__name__}.{name}" for package in (scheduler, policies) for name in package.__all__}
    used = {name for _, name in imports_in("examples") if within(name, ["scheduler", "policies"])}
    assert used
    assert used <= public


def test_help_loads_no_heavy_library():
    assert loaded_by("sys.argv = ['pmsched', '--help']; from scheduler.cli import main; main()") & HEAVY == set()


def test_importing_the_package_loads_no_heavy_library():
    assert loaded_by("import scheduler") & HEAVY == set()
