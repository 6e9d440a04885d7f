"""The SMT2020 testbed (Kopp, Hassoun, Kalir and Mönch, 2020), from its AutoSched AP tables to a planning input."""

from scheduler.study.smt2020.fab import ImportedFab, import_fab

__all__ = ["ImportedFab", "import_fab"]
