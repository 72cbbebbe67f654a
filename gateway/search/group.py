"""The group stage. A work's page groups its known copies by the same code, so that lies a layer below."""

from gateway.model.grouping import Grouping

__all__ = ["Grouping"]
