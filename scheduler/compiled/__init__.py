"""A problem as options, limits, precedences and queues, and the scoring of plans. It knows no rule by name."""
