"""What one SQI door offers: its query languages, result formats, modes and dialect."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass

from gateway.model.search import Answer, Work
from plql import Language, find_language
from sqi.dialects import CEN, Dialect
from sqi.faults import Fault, SqiFault
from sqi.formats import FORMATS, ResultsFormat, find_format

SYNCHRONOUS, ASYNCHRONOUS = "synchronous", "asynchronous"

# Each level of PLQL contains the one before.
_INCLUDED = {Language.PLQL2: (Language.PLQL1, Language.PLQL0), Language.PLQL1: (Language.PLQL0,)}


@dataclass(frozen=True, slots=True, kw_only=True)
class SqiOffer:
    """What a door accepts, and how it writes works. The defaults offer every language, format and mode."""

    languages: Sequence[Language] = (
        Language.PLQL2,
        *(each for each in Language if each is not Language.PLQL2),
    )
    """The first is the one that a session starts with."""
    formats: Sequence[str] = tuple(known.name for known in FORMATS)
    """Names from `sqi.formats.FORMATS`. PLRF is offered in each of their standards."""
    modes: Collection[str] = (SYNCHRONOUS, ASYNCHRONOUS)
    dialect: Dialect = CEN
    """How the door's own path behaves. The deployed paths beside it behave as their systems do."""
    originals: bool = False
    """Send a record as it is held when it is in the standard asked for, valid or not, as a repository does."""
    write_record: Callable[[Work], str] | None = None
    """For works that are not learning objects: their XML, whatever the format."""
    has_pages: bool = False
    """Each work has a page at this gateway, which is the link of one that has no address."""
    collections_in: Callable[[Answer], Awaitable[Collection[str]]] | None = None
    """The collections that an answer reveals something of. A batch is withheld once its caller loses one."""

    def language_named(self, identifier: str) -> Language:
        language = find_language(identifier)
        offered = [each for named in self.languages for each in (named, *_INCLUDED.get(named, ()))]
        if language is None or language not in offered:
            names = ", ".join(dict.fromkeys(offered))
            raise SqiFault(Fault.QUERY_LANGUAGE_NOT_SUPPORTED, f"{identifier[:80]!r} is not one of: {names}")
        return language

    def format_named(self, identifier: str) -> ResultsFormat:
        found = find_format(identifier)
        if found is None or not self._has(found):
            raise SqiFault(
                Fault.RESULTS_FORMAT_NOT_SUPPORTED,
                f"{identifier[:80]!r} is not one of: {', '.join(self.formats)}, or PLRF 0 to 3",
            )
        return found

    def default_format(self, dialect: Dialect, language: Language) -> ResultsFormat:
        # Moodle sets the language and no format, and reads nothing but strictLreResults.
        wanted = "strict_lre" if language is Language.LRE and dialect is not CEN else dialect.default_format
        return self.format_named(wanted if wanted in self.formats else self.formats[0])

    def require(self, mode: str) -> None:
        if mode not in self.modes:
            raise SqiFault(Fault.QUERY_MODE_NOT_SUPPORTED, f"this target answers no {mode} queries")

    def _has(self, found: ResultsFormat) -> bool:
        if found.level is None:
            return found.name in self.formats
        standards = {known.standard for known in FORMATS if known.name in self.formats}
        return not found.holds_records or found.standard in standards


EVERYTHING = SqiOffer()
