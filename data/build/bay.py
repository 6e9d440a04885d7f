"""Builds data/bay.xlsx, the sample that the desk offers too.

Run: python data/build/bay.py
"""

from pathlib import Path

from scheduler.sheets.sample import write_sample

if __name__ == "__main__":
    write_sample(Path(__file__).resolve().parents[1] / "bay.xlsx")
