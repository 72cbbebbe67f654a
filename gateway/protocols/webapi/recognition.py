"""Where a profile's API may be, judging by an address and by what is served there. Nothing here makes a call."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatch

from lxml import etree
from yarl import URL

from gateway.network import HttpReply
from gateway.protocols.webapi.profile import Profile, listed

_PAGE_BYTES = 512 * 1024


@dataclass(frozen=True, slots=True)
class Page:
    """What is served at an address, after redirects. `links` holds the attributes of each `<link>`."""

    address: URL
    text: str = ""
    title: str = ""
    links: list[dict[str, str]] = field(default_factory=list)

    @classmethod
    def of(cls, reply: HttpReply) -> "Page":
        text = reply.body[:_PAGE_BYTES].decode(errors="replace")
        root = (
            etree.HTML(text.encode(), etree.HTMLParser(encoding="utf-8")) if "<html" in text.lower() else None
        )
        if root is None:
            return cls(reply.url, text.lower())
        links = [{str(name): str(value) for name, value in link.items()} for link in root.iter("link")]
        return cls(reply.url, text.lower(), (root.findtext("head/title") or "").strip(), links)

    def linked(self, relation: str, media_type: str = "") -> Iterator[URL]:
        """The addresses that the page links to in this relation."""
        for link in self.links:
            if relation.lower() in link.get("rel", "").lower().split() and media_type in link.get("type", ""):
                with suppress(ValueError):
                    yield self.address.join(URL(link.get("href", "")))


def _on_host(profile: Profile, address: URL) -> bool:
    return any(fnmatch(address.host or "", host) for host in listed(profile.recognise.hosts))


def _without_path(profile: Profile, address: URL) -> URL | None:
    """The location, if this is the address of the profile's own request. Parameters that it does not set stay."""
    own, path = profile.request.path.strip("/"), address.path.rstrip("/")
    if "{" in own:
        # From the first placeholder on, the address holds some search's own values.
        fixed = own.partition("{")[0].rpartition("/")[0]
        before, found, _values = f"{path}/".rpartition(f"/{fixed}/")
    else:
        before, found = path.removesuffix(f"/{own}"), own if path.endswith(f"/{own}") else ""
    if own and not found:
        return None
    kept = [pair for pair in address.query.items() if pair[0] not in profile.request.parameters]
    return address.with_path(before if own else address.path).with_query(kept)


def locations_of(profile: Profile, typed: URL, page: Page) -> list[URL]:
    """Where the profile's API may be, likeliest first."""
    signs = profile.recognise
    found = [_without_path(profile, typed)]
    if signs.address and _on_host(profile, typed):
        found.append(URL(signs.address))
    found += (
        [_without_path(profile, link.with_query(None)) for link in page.linked(signs.link)]
        if signs.link
        else []
    )
    here = page.address.with_query(None)
    # The API may lie beside the page, or below any folder above it.
    roots = [
        here,
        *(here.with_path("/".join(here.path.split("/")[:end])) for end in range(here.path.count("/"), 0, -1)),
    ]
    for root in (*roots[:3], roots[-1]):
        found += [root / at.strip("/") if at else root for at in listed(signs.at)]
    return list(
        dict.fromkeys(
            URL(str(each).rstrip("/")) if profile.request.path and not each.query else each
            for each in found
            if each is not None
        )
    )


def recognised(profiles: Mapping[str, Profile], typed: URL, page: Page) -> list[str]:
    """The names of the profiles whose signs the address or its page shows, likeliest first."""

    def evidence(profile: Profile) -> tuple[bool, bool, bool]:
        by_path = bool(profile.request.path) and _without_path(profile, typed) is not None
        return (
            _on_host(profile, typed),
            by_path,
            any(sign.lower() in page.text for sign in listed(profile.recognise.page)),
        )

    # On equal evidence, a profile for any site comes before one that is made for other hosts.
    ranked = {name: (*evidence(each), not each.recognise.hosts) for name, each in profiles.items()}
    return sorted((name for name in ranked if any(ranked[name][:3])), key=ranked.__getitem__, reverse=True)
