"""The safety margin: a price on starts that leave little room for an overrun before a deadline."""

from scheduler.model.starts import StartWindow

USUAL_MARGIN_HOURS = 16.0
"""The ``safety_margin_hours`` of a new workbook."""


def margin_cost(window: StartWindow, period: int, margin_hours: float, whole_pm: float) -> float:
    """Nothing up to the margin before the last start, and from there a rise to the price of the ``whole_pm``."""
    last = window.reach()[1]
    if not margin_hours or window.pinned or last == window.deferred:
        return 0.0
    return whole_pm * min(max(1 - (last - period) * window.horizon.period_hours / margin_hours, 0.0), 1.0)
