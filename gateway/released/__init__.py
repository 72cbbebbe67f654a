"""Keeps the names of earlier releases importable after their code has moved or been renamed.

`table` lists them, and `finder` serves them. Nothing else in the gateway uses the old names.
"""
