"""Z39.50 targets, through libyaz. `connector` searches one, and `probe` finds and checks one.

This file imports nothing, so that libyaz's child process starts quickly.
"""
