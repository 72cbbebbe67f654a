"""What the federated benchmarks share: stand-in targets, their records, and the two systems under test.

Start at `targets` for the stand-ins, and at `servers` for how a system is measured.
"""
