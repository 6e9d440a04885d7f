"""Explains a plan: what it gains, why each task is where it is, and what would mend the rules it breaks."""

from scheduler.review.findings import Advice, Comparison, Move, Reason, Review, Shortage
from scheduler.review.reviewer import review

__all__ = ["Advice", "Comparison", "Move", "Reason", "Review", "Shortage", "review"]
