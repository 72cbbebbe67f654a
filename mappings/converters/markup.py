"""The text of a value that is given as HTML."""

from lxml import etree

# These run on within a word or a sentence. Any other element parts the words on its two sides.
_INLINE = ("a", "abbr", "b", "code", "em", "font", "i", "mark", "small", "span", "strong", "sub", "sup", "u")


def html_text(markup: str) -> str:
    """What a browser would show of it, with no tags."""
    if "<" not in markup and "&" not in markup:
        return markup
    root = etree.HTML(f"<body>{markup}")
    etree.strip_elements(root, "script", "style", etree.Comment, with_tail=False)
    etree.strip_tags(root, *_INLINE)
    return " ".join(map(str, root.itertext()))
