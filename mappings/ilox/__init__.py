"""IMS LODE ILOX: several records about one object, as work, expressions, manifestations and items."""

from mappings.ilox.model import (
    Copy,
    Description,
    Dimension,
    Expression,
    Identifier,
    Item,
    Manifestation,
    Work,
)

__all__ = ["Copy", "Description", "Dimension", "Expression", "Identifier", "Item", "Manifestation", "Work"]
