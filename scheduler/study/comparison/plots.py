"""Plots of loss and bound over time."""

import io
import math
import warnings
from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from scheduler.report.charts import PALETTE
from scheduler.study.comparison.runs import SolverRun
from scheduler.study.comparison.summary import printable

ROW_INCHES = (12.0, 3.3)
DOTS_PER_INCH = 110
MOST_CASES = 100
EARLIEST_SECONDS = 0.01
LEAST_MARGIN = 0.01
CLOSE_UP_SHARE = 0.1


def render_plots(runs: Sequence[SolverRun], file_format: str) -> bytes:
    """A picture with a row for each case."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw_plots(runs).savefig(file, format=file_format, dpi=DOTS_PER_INCH)
    return file.getvalue()


def draw_plots(runs: Sequence[SolverRun]) -> Figure:
    cases = list(dict.fromkeys(run.case for run in runs))[:MOST_CASES]
    colours = dict(zip(dict.fromkeys(run.solver for run in runs), cycle(PALETTE)))
    figure = Figure(figsize=(ROW_INCHES[0], ROW_INCHES[1] * len(cases) + 0.5), layout="constrained")
    for row, case in enumerate(cases):
        own = [run for run in runs if run.case == case]
        for column, title in enumerate([f"{case}: the whole run", "Close-up of the best"]):
            axes = figure.add_subplot(len(cases), 2, 2 * row + column + 1)
            axes.set_title(printable(title), parse_math=False, loc="left", fontweight="normal" if column else "bold")
            _draw_case(axes, own, colours, close_up=bool(column))
    keys = [Line2D([], [], color=colour, linewidth=4) for colour in colours.values()]
    keys += [Line2D([], [], color="black", marker="o", markersize=4), Line2D([], [], color="black", linestyle="--")]
    labels = [*map(printable, colours), "loss", "bound"]
    legend = figure.legend(keys, labels, loc="outside lower center", ncols=8, frameon=False)
    for label in legend.get_texts():
        label.set_parse_math(False)
    return figure


def _draw_case(axes: Axes, runs: list[SolverRun], colours: dict[str, str], *, close_up: bool) -> None:
    final_losses, final_bounds = [], []
    for run in runs:
        losses = [(step.seconds, step.loss) for step in run.history if step.valid]
        bounds = [(step.seconds, step.bound) for step in run.history]
        colour = colours[run.solver]
        final_losses += _draw_steps(axes, losses, run, color=colour, marker="o", markersize=4, markevery=[0, -1])
        final_bounds += _draw_steps(axes, bounds, run, color=colour, linestyle="--", marker="_", markevery=[-1])
    if not (ends := final_losses + final_bounds):
        axes.text(0.5, 0.5, "No plan and no bound", ha="center", va="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    axes.set(xlabel="Seconds", ylabel="Loss")
    if close_up:
        ends = _near_the_best(ends, min(final_losses) if final_losses else max(final_bounds))
        margin = max((max(ends) - min(ends)) * 0.4, abs(max(ends)) * LEAST_MARGIN) or 1.0
        axes.set(xlim=(0, None), ylim=(min(ends) - margin / 2, max(ends) + margin))
    else:
        axes.set(xscale="log", ylim=(max(axes.get_ylim()[0], min(0, *ends)), None))
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    without = sorted({run.solver for run in runs} - {run.solver for run in runs if run.valid})
    if close_up and without:
        axes.set_title(printable(f"no valid plan: {', '.join(without)}"), loc="right", fontsize=9, parse_math=False)


def _near_the_best(ends: list[float], best: float) -> list[float]:
    """One poor plan or weak bound would flatten the close-up, so it is left to the plot of the whole run."""
    return [end for end in ends if abs(end - best) <= CLOSE_UP_SHARE * abs(best)]


def _draw_steps(axes: Axes, points: list[tuple[float, float | None]], run: SolverRun, **look: object) -> list[float]:
    """Draw a figure that holds until it next changes or the run ends. Gives its last value, if it has one."""
    known = [(seconds, value) for seconds, value in points if value is not None and math.isfinite(value)]
    if not known:
        return []
    known.append((max(run.seconds or 0.0, known[-1][0]), known[-1][1]))
    times, values = [max(seconds, EARLIEST_SECONDS) for seconds, _ in known], [value for _, value in known]
    axes.add_line(Line2D(times, values, drawstyle="steps-post", alpha=0.85)).set(**look)
    axes.autoscale_view()
    return values[-1:]
