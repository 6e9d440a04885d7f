"""Seeded synthetic planning cases, each with a valid plan by construction."""

from scheduler.study.generator.cases import generate_case, generate_case_with_plan
from scheduler.study.generator.equipment import SHAPES

__all__ = ["SHAPES", "generate_case", "generate_case_with_plan"]
