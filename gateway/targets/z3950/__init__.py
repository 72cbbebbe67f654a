"""Z39.50 targets, through libyaz."""

from gateway.targets.z3950.connector import Z3950Connector

__all__ = ["Z3950Connector"]
