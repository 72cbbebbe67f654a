"""The store's tables, one module for each subject. A change here needs a new revision in `migrations`."""

import importlib
import pkgutil

from sqlalchemy import MetaData

from gateway.store.schema import metadata


def whole_schema() -> MetaData:
    """Every table, including those whose modules nothing has imported yet."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return metadata
