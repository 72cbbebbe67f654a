"""IMS LODE ILOX: several records about one object, as work, expressions, manifestations and items.

Start at `model`. `arranging` builds a work from copies, and `reading` and `writing` convert it from and to XML.
"""

from pathlib import Path

from mappings.ilox.arranging import arrange, merge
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
from mappings.ilox.reading import add_inherited, read_work, values_of_items
from mappings.ilox.writing import NAMESPACE, write_work

# Our own schema, written from the information model. It is not the official one.
SCHEMA = Path(__file__).parent / "ilox.xsd"

__all__ = [
    "NAMESPACE",
    "SCHEMA",
    "Copy",
    "Description",
    "Dimension",
    "Expression",
    "Identifier",
    "Item",
    "Manifestation",
    "Work",
    "add_inherited",
    "arrange",
    "merge",
    "read_work",
    "values_of_items",
    "write_work",
]
