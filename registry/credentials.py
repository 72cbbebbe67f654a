"""A target's credentials, and taking them out of a description so that no output can show them."""

import re
from base64 import b64encode
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, unquote, urlsplit, urlunsplit

import msgspec

from mappings.safexml import parse_xml
from registry.elements import fragment, local_name, text_of
from registry.model import Target

_SECRET_PARAMETERS = frozenset(
    {"apikey", "api_key", "api-key", "wskey", "key", "token", "access_token", "accesstoken", "password"}
    | {"x-password", "x-username", "x-info-2-auth1.0-authenticationtoken"}
)
_OTHER_ESCAPES = {"&": ("&amp;",), "<": ("&lt;",), ">": ("&gt;",), '"': ("&quot;",), " ": ("+",)}
# Elements of an implementation description that hold a credential, and the field that takes each.
_SECRET_ELEMENTS = {
    **dict.fromkeys(("user", "username", "userid"), "user"),
    "password": "password",
    **dict.fromkeys(("sessionid", "persistentsessionid", "persistentsession", "open"), "session"),
}


@dataclass(frozen=True, slots=True)
class Credentials:
    """`user` and `password` open an SQI or SPI session, and are HTTP Basic elsewhere."""

    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    # A fixed SQI session identifier, used in place of opening a session.
    session: str = field(default="", repr=False)
    # Query parameters to add to each request, such as an API key.
    parameters: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    # An API key, for the place that a service's profile gives it.
    key: str = field(default="", repr=False)

    def __bool__(self) -> bool:
        return bool(self.user or self.password or self.session or self.parameters or self.key)

    def over(self, other: "Credentials") -> "Credentials":
        """These credentials, with `other`'s wherever these say nothing."""
        return Credentials(
            self.user or other.user,
            self.password or other.password,
            self.session or other.session,
            self.parameters or other.parameters,
            self.key or other.key,
        )

    @property
    def basic(self) -> str:
        """The user and password as HTTP Basic spells them, or nothing if there is no user."""
        return (
            b64encode(f"{self.user}:{self.password}".encode(errors="replace")).decode() if self.user else ""
        )

    def hidden_in(self, text: str) -> str:
        """The text without any of the secrets, for messages that quote a target."""
        for secret in filter(
            None,
            (self.basic, self.password, self.session, self.key, *(value for _, value in self.parameters)),
        ):
            text = re.sub(any_spelling_of(secret), "[hidden]", text)
        return text


def any_spelling_of(secret: str) -> str:
    """A pattern for the secret, however an address, JSON or XML has escaped each of its characters."""

    def spellings(character: str) -> str:
        if character.isascii() and character.isalnum():
            return character
        encoded = "".join(f"%{byte:02x}" for byte in character.encode(errors="replace"))
        escapes = (encoded, f"\\u{ord(character):04x}", f"\\{character}", *_OTHER_ESCAPES.get(character, ()))
        return f"(?:(?i:{'|'.join(map(re.escape, escapes))})|{re.escape(character)})"

    return "".join(map(spellings, secret))


def split_address(address: str) -> tuple[str, Credentials]:
    """The address without its user, password and keys, and those."""
    try:
        parts = urlsplit(address)
    except ValueError:
        return address, Credentials()
    pairs = parts.query.split("&")
    secret = [pair for pair in pairs if unquote(pair.partition("=")[0]).lower() in _SECRET_PARAMETERS]
    if "@" not in parts.netloc and not secret:
        return address, Credentials()
    query = "&".join(pair for pair in pairs if pair not in secret)
    bare = urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2], query=query))
    keys = tuple(parse_qsl("&".join(secret)))
    return bare, Credentials(unquote(parts.username or ""), unquote(parts.password or ""), parameters=keys)


def _split_xml(text: str) -> tuple[list[str] | None, Credentials]:
    """The elements in the text without their credentials, or None if they hold none; and those."""
    holder, found, changed = parse_xml(f"<holder>{text}</holder>"), Credentials(), False
    for element in list(holder.iterdescendants()):
        value, parent = text_of(element), element.getparent()
        name = _SECRET_ELEMENTS.get(local_name(element).lower())
        if name and value and parent is not None:
            found, changed = replace(found, **{name: value}), True  # type: ignore[arg-type]
            parent.remove(element)
        elif "://" in value and " " not in value:
            bare, inside = split_address(value)
            if bare != value:
                element.text, found, changed = bare, found.over(inside), True
    return (list(map(fragment, holder)) if changed else None), found


def split_target(target: Target) -> tuple[Target, Credentials]:
    """The target without the credentials written in its locations and description, and those."""
    described, found = _split_xml(target.implementation)
    extended, beside = _split_xml("".join(target.extensions))
    addresses = list(map(split_address, target.locations))
    for each in (beside, *(inside for _, inside in addresses)):
        found = found.over(each)
    bare = msgspec.structs.replace(
        target,
        locations=tuple(address for address, _ in addresses),
        implementation=target.implementation if described is None else "".join(described),
        extensions=target.extensions if extended is None else tuple(extended),
    )
    return bare, found
