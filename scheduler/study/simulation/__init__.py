"""Plans put through a discrete-event model of the fab, with lots, breakdowns, overruns and real crews."""

from scheduler.sheets.simulation_sheets import Breakdown, Conditions
from scheduler.study.simulation.experiment import simulate
from scheduler.study.simulation.findings import Difference, Estimate, Simulation

__all__ = ["Breakdown", "Conditions", "Difference", "Estimate", "Simulation", "simulate"]
