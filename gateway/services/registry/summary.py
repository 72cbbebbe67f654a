"""A target's description in one line, for people."""

from collections.abc import Iterable

from plql.languages import find_language
from registry import descriptions as typed
from registry.integrity import description_of
from registry.model import Target


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "its default"


def summary_of(target: Target) -> str:
    match found := description_of(target):
        case typed.SqiDescription():
            languages = _listed(find_language(name) or name for name in found.query_languages)
            return f"SQI, {' and '.join(found.modes)}; languages: {languages}; formats: {_listed(found.result_formats)}"
        case typed.SruDescription():
            indexes = f"{len(found.indexes)} indexes" if found.indexes else "no index listed"
            return f"SRU {found.version}; {indexes}; records in {found.standard or 'its default schema'}"
        case typed.OaiDescription():
            return f"OAI-PMH; formats: {_listed(each.prefix for each in found.formats)}"
        case typed.Z3950Description():
            return f"Z39.50; records in {found.record_syntax}; queries in {found.query_charset}"
        case typed.SpiDescription():
            return f"SPI; takes {found.standard}"
        case typed.SwordDescription():
            return f"SWORD {found.version}; collections: {len(found.collections)}; takes {found.standard}"
        case typed.LocalDescription():
            return "held in the gateway's own store"
        case None:
            return f"protocol {target.protocol.entry}, which Lodegate does not speak"
