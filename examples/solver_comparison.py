"""Compare solvers on synthetic cases, and write the workbook and the plots to the current folder.

The command `pmsched compare` does the same for workbooks. Run this again, and it reuses the runs that it has made.
"""

from scheduler import compare_solvers, generate_case

cases = {"week": generate_case("week", seed=1, scale=0.5)}
solvers = ["auto", "highs", "cbc", "scip", "cp-sat"]
comparison = compare_solvers(cases, solvers, time_limit=10, record="comparison-runs.json")

print(comparison.to_markdown())
comparison.save("comparison.xlsx")
comparison.save("comparison-plots.png")
