import pytest

from mappings.safexml import XmlError, parse_repairing, parse_xml

BOMB = '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;&x;">]><a>&y;</a>'


@pytest.mark.parametrize("parse", [parse_xml, parse_repairing])
def test_entities_are_refused(parse, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("hidden")
    for xml in (BOMB, f'<!DOCTYPE a [<!ENTITY x SYSTEM "{secret.as_uri()}">]><a>&x;</a>'):
        with pytest.raises(XmlError, match="entit"):
            parse(xml.encode())


def test_a_doctype_that_declares_nothing_passes_unless_forbidden():
    xml = '<!DOCTYPE a SYSTEM "a.dtd"><a/>'
    assert parse_xml(xml).tag == "a"
    with pytest.raises(XmlError, match="DOCTYPE"):
        parse_xml(xml, allow_doctype=False)


@pytest.mark.parametrize("parse", [parse_xml, parse_repairing])
def test_size_and_depth_are_bounded(parse):
    def nested(depth):
        return b"<a>" * depth + b"</a>" * depth

    parse(nested(255))
    parse(b"<a>123</a>", max_bytes=10)
    with pytest.raises(XmlError, match="depth"):
        parse(nested(100_000))
    with pytest.raises(XmlError, match="limit is 10"):
        parse(b"<a>" + b"x" * 10_000 + b"</a>", max_bytes=10)


@pytest.mark.parametrize(
    "data",
    [
        '<?xml version="1.0" encoding="UTF-8"?><a>año “x”</a>'.encode("cp1252"),
        '<?xml version="1.0" encoding="ISO-8859-1"?><a>año “x”</a>'.encode(),
        '<?xml version="1.0" encoding="ISO-8859-1"?><a>año “x”</a>'.encode("cp1252"),
        '<?xml version="1.0" encoding="ISO-8859-1"?><a>año “x”</a>'.encode("utf-8-sig"),
        '<?xml version="1.0" encoding="UTF-16"?><a>año “x”</a>'.encode(),
        '<?xml version="1.0" encoding="UTF-8"?><a>año “x”</a>'.encode("utf-16"),
        '<?xml version="1.0" encoding="nonsense"?><a>año “x”</a>'.encode(),
        '\n\n<?xml version="1.0"?><a>año “x”</a>'.encode(),
        "<a>año ".encode() + "“x”</a>".encode("cp1252"),
        "<a>año\x0b“x”</a>".encode(),
        "<a>a&ntilde;o&#11;&ldquo;x”</a>".encode(),
    ],
)
def test_wrong_encodings_and_characters_give_the_text_that_was_meant(data):
    assert parse_repairing(data).root.text == "año “x”"


def test_the_transports_charset_decides_when_the_document_is_silent():
    repaired = parse_repairing("<a>Škola č</a>".encode("cp1250"), "windows-1250")
    assert (repaired.root.text, len(repaired.repairs)) == ("Škola č", 1)


def test_a_stray_ampersand_is_mended_but_not_inside_cdata():
    assert parse_repairing(b"<a>R&D <![CDATA[& &eacute;]]> &lt;</a>").root.text == "R&D & &eacute; <"


def test_a_sound_document_needs_no_repair():
    assert (
        parse_repairing('<?xml version="1.0" encoding="ISO-8859-1"?><a>ñ</a>'.encode("latin-1")).repairs == ()
    )


def test_a_document_that_stops_half_way_is_never_completed():
    with pytest.raises(XmlError, match="not well-formed"):
        parse_repairing(b"<a><b>one</b><b>tw")
