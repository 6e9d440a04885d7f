"""The default engine of this checkout beside that of an earlier commit, in one run, taking turns.

python benchmarks/releases.py faa7691 CASE... --time-limit 10 --seeds 3
"""

import argparse
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
# It runs in the folder of either version, and so uses only what both have. Release 1.0.0 has no overlap setting, so the
# cases are planned without it, unless --as-given says otherwise.
RUN = """
import json, sys, warnings, scheduler
warnings.simplefilter("ignore", scheduler.InputWarning)
case, seconds, seed, as_given = json.loads(sys.argv[1])
problem = scheduler.read(case) if case else scheduler.generate_case("module")
problem = problem.replace(overlap=None) if hasattr(problem, "overlap") and not as_given else problem
result = scheduler.plan(problem, time_limit=seconds, seed=seed)
print(json.dumps([result.status, result.loss, result.gap, result.first_plan_seconds, result.seconds]))
"""


def run(folder: Path, *arguments: object) -> list:
    done = subprocess.run(
        [sys.executable, "-c", RUN, json.dumps(arguments)], cwd=folder, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def middle(values: tuple, form: str) -> str:
    return "-" if None in values else format(median(values), form)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--as-given", action="store_true", help="keep each case's overlap setting")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", options.commit], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(earlier, filter="data")
        versions = {options.commit: Path(earlier), "this": ROOT}
        for folder in versions.values():
            run(folder, None, 20, 0, False)  # compiles the kernels
        print("| Case | Version | Status | Loss | Gap | First plan (s) | Time (s) |\n|---|---|---|--:|--:|--:|--:|")
        for case in options.cases:
            runs = [
                [
                    run(folder, str(case.resolve()), options.time_limit, seed, options.as_given)
                    for folder in versions.values()
                ]
                for seed in range(options.seeds)
            ]
            for name, own in zip(versions, zip(*runs, strict=True), strict=True):
                statuses, *figures = zip(*own, strict=True)
                cells = map(middle, figures, (",.2f", ".2%", ".1f", ".1f"))
                print("|", " | ".join([case.stem, name, "/".join(sorted(set(statuses))), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
