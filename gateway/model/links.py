"""Which addresses from records and platforms may become links."""

from yarl import URL


def web_address(text: str | None) -> str | None:
    """`text` if a browser would take it as an absolute http or https address. Anything else stays text."""
    address = (text or "").strip()
    if not address.lower().startswith(("http://", "https://")) or not address.isprintable():
        return None
    try:
        return address if URL(address).host else None
    except ValueError:
        return None


def local_path(text: str) -> str:
    """`text` if it leads to a page of this site, else the home page: a form cannot send people elsewhere."""
    stays = text.startswith("/") and not text.startswith("//") and "\\" not in text and text.isprintable()
    return text if stays else "/"
