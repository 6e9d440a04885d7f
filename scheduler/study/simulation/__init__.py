"""Plans put through a discrete-event model of the fab, with lots, breakdowns, overruns and real crews."""

from scheduler.sheets.declarations.simulation import Breakdown, Conditions
from scheduler.study.simulation.experiment import Simulation, simulate
from scheduler.study.simulation.findings import Difference, Estimate
from scheduler.study.simulation.forecasting import forecast

__all__ = ["Breakdown", "Conditions", "Difference", "Estimate", "Simulation", "forecast", "simulate"]
