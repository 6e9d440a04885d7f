"""``python -m scheduler`` is ``pmsched``."""

from scheduler.cli import main

if __name__ == "__main__":
    main()
