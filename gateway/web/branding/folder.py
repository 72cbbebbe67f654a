"""Reads the operator's site folder and colour. A mistake in them stops the gateway from starting."""

import gettext
import hashlib
import logging
import mimetypes
import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt
from markupsafe import Markup

from gateway.node import Node
from gateway.settings.loading import SettingsError
from gateway.settings.site import SiteSettings
from gateway.web import languages
from gateway.web.branding.palette import read_colour, style_sheet
from gateway.web.branding.starter import page_texts
from gateway.web.catalogues import CatalogueError, compiled, read_catalogue, remove_unknown

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 5 * 2**20
STYLE = "style.css"
# Pictures and fonts are served by name, so that the texts and the style sheet can use them.
_PICTURES = (".svg", ".png", ".jpg", ".jpeg", ".webp", ".gif", ".ico")
_SERVED = (*_PICTURES, ".woff2", ".pdf")
_TEXT = re.compile(r"(home|contact|privacy)(?:[._-]([a-z]{2,3})(?:[_-]\w+)?)?\.(?:md|markdown|txt)")
_ANY_LANGUAGE = ""
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True, slots=True)
class SiteFile:
    """A file that is served under /site/."""

    body: bytes
    media_type: str
    version: str  # changes with the body, so that browsers may keep the file


@dataclass(frozen=True, slots=True)
class SiteText:
    """One of the operator's texts, as HTML. Its title is its first heading, which `body` then lacks."""

    title: str
    body: Markup
    language: str


class Branding:
    """What the operator made their own. With no folder and no colour, it is the gateway's own look."""

    def __init__(self, settings: SiteSettings) -> None:
        self.languages = dict(languages.LANGUAGES)
        self.files: dict[str, SiteFile] = {}
        self.texts: dict[tuple[str, str], SiteText] = {}
        self._translations: dict[str, gettext.NullTranslations] = {}
        self._style = _colour_rules(settings.colour)
        self._sources: dict[str, Path] = {}
        for file in _files_in(settings.folder):
            self._read(file)
        if self._style:
            self._serve(STYLE, self._style.encode())

    def picture(self, role: str) -> str | None:
        """The name of the `logo` or the `icon`, if the folder has one."""
        return next((role + suffix for suffix in _PICTURES if role + suffix in self.files), None)

    def text(self, name: str, language: str) -> SiteText | None:
        """The home, contact or privacy text. A reader gets it in another language rather than not at all."""
        written = [each for page, each in self.texts if page == name]
        wanted = (language, _ANY_LANGUAGE, languages.SOURCE_LANGUAGE, *written)
        return next((self.texts[name, each] for each in wanted if each in written), None)

    def translations(self, language: str) -> gettext.NullTranslations:
        """The operator's own wording, then the shipped translation, then English."""
        return self._translations.get(language) or languages.translations(language)

    def _read(self, file: Path) -> None:
        name, suffix = file.name.lower(), file.suffix.lower()
        if suffix in _SERVED:
            self._claim(name, file)
            self._serve(name, _small(file).read_bytes())
        elif name == STYLE:
            self._style += _text_of(file)
        elif suffix == ".po":
            self._read_catalogue(file)
        elif match := _TEXT.fullmatch(name):
            page, language = match[1], match[2] or _ANY_LANGUAGE
            self._claim(f"the {page} text {language}".strip(), file)
            self.texts[page, language] = _rendered(_text_of(file), language)
        elif suffix != ".mo":  # translators' editors save one beside each .po file
            log.warning("%s is not used: the site folder takes no file of that name", file)

    def _read_catalogue(self, file: Path) -> None:
        language = languages.primary(file.stem)
        name = languages.own_name(language)
        if name is None:
            raise SettingsError(f"{file}: name it by its language's code, as in de.po or ca.po")
        self._claim(f"the language {language}", file)
        try:
            catalogue = read_catalogue(_text_of(file), language)
        except CatalogueError as error:
            raise SettingsError(f"{file}: {error}") from None
        if lines := remove_unknown(catalogue, page_texts()):
            log.warning("%s: no page has the English text at line %s", file, ", ".join(map(str, lines[:10])))
        own = compiled(catalogue)
        own.add_fallback(languages.translations(language))
        self._translations[language] = own
        self.languages.setdefault(language, name)

    def _claim(self, role: str, file: Path) -> None:
        if (first := self._sources.setdefault(role, file)) != file:
            raise SettingsError(f"{first} and {file.name} are both {role}; keep one")

    def _serve(self, name: str, body: bytes) -> None:
        media_type = mimetypes.guess_type(name)[0] or "application/octet-stream"
        self.files[name] = SiteFile(body, media_type, hashlib.sha256(body).hexdigest()[:8])


def branding_of(node: Node) -> Branding:
    """Pass this to `node.part`."""
    return Branding(node.settings.site)


def _colour_rules(text: str) -> str:
    if not text:
        return ""
    colour = read_colour(text)
    if colour is None:
        raise SettingsError(f"site.colour is {text!r}; write a colour in hexadecimal, as in #7a1f3d")
    return style_sheet(colour)


def _files_in(folder: str) -> list[Path]:
    if not folder:
        return []
    path = Path(folder).expanduser()
    if not path.is_dir():
        raise SettingsError(f"site.folder is {folder}, which is not a folder")
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))


def _small(file: Path) -> Path:
    if file.stat().st_size > MAX_FILE_BYTES:
        raise SettingsError(f"{file} is larger than {MAX_FILE_BYTES // 2**20} MB")
    return file


def _text_of(file: Path) -> str:
    try:
        return _small(file).read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise SettingsError(f"{file} is not UTF-8 text; save it as UTF-8") from None


def _rendered(markdown: str, language: str) -> SiteText:
    tokens, title = _MARKDOWN.parse(markdown), ""
    if tokens and tokens[0].type == "heading_open":
        title = "".join(each.content for each in tokens[1].children or ())
        tokens = tokens[3:]
    # The renderer escapes all HTML in the text, and makes no link to a script.
    return SiteText(title, Markup(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})), language)
