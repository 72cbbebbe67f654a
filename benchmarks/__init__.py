"""Speed, memory and quality, each measured beside its baseline within one run.

Run `python -m benchmarks`. A benchmark is a module whose `measure(quick)` yields `Figure`s; start at `mapping`.
"""
