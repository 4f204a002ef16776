"""`python -m tracker` is the same as `solar-tracker`."""

from tracker.cli import main

main()
