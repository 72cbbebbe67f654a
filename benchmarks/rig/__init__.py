"""What the federated benchmarks share: stand-in targets, their records, and the two systems under test."""
