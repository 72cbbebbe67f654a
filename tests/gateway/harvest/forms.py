"""An invented DSpace item and an invented OJS article, in the shapes that each system's formats have."""

from tests.gateway.harvest.provider import DC

NOTE = "Submitted by Eva Vera (evavera@example.org) on 2019-03-04"
# Element, qualifier, language and value.
_ITEM = (
    ("creator", "", "", "Quiroga, Elena"),
    ("contributor", "advisor", "", "Ferrer, Pau"),
    ("contributor", "email", "", "ferrer@example.org"),
    ("date", "accessioned", "", "2019-03-04T10:00:00Z"),
    ("date", "issued", "", "1987"),
    ("identifier", "uri", "", "http://hdl.handle.net/10915/77"),
    ("description", "", "es_ES", "Cuaderno sobre los glaciares"),
    ("description", "provenance", "en", NOTE),
    ("language", "iso", "es_ES", "es"),
    ("subject", "unesco", "es_ES", "Geomorfología"),
    ("title", "alternative", "en", "Ice and rock"),
    ("title", "", "es_ES", "{}"),
    ("type", "", "es_ES", "Libro"),
    ("rights", "uri", "*", "http://creativecommons.org/licenses/by-nc/4.0/"),
)


def _dc(*pairs):
    return DC.replace(
        "</oai_dc:dc>", "".join(f"<dc:{n}>{text}</dc:{n}>" for n, text in pairs) + "</oai_dc:dc>"
    )


def _dim_field(element, qualifier, language, value):
    attributes = {"mdschema": "dc", "element": element, "qualifier": qualifier, "lang": language}
    return (
        "<field "
        + " ".join(f'{name}="{text}"' for name, text in attributes.items() if text)
        + f">{value}</field>"
    )


def _nested(*names, **fields):
    inner = "".join(f'<field name="{name}">{text}</field>' for name, text in fields.items())
    for name in filter(None, reversed(names)):
        inner = f'<element name="{name}">{inner}</element>'
    return inner


_FILE = _nested("bitstreams", "bitstream", format="application/pdf", url="https://repo.example/1/download")
DSPACE = {
    "oai_dc": _dc(
        *(
            (name, text)
            for name, kind, _, text in _ITEM
            if kind not in ("provenance", "email") and text != "{}"
        )
    ),
    # It takes names from `contributor.author` alone, and only abstracts and unqualified subjects.
    "mods": '<mods xmlns="http://www.loc.gov/mods/v3"><originInfo><dateIssued>1987</dateIssued></originInfo>'
    '<identifier type="uri">http://hdl.handle.net/10915/77</identifier>'
    "<language><languageTerm>es</languageTerm></language>"
    '<accessCondition type="useAndReproduction">http://creativecommons.org/licenses/by-nc/4.0/</accessCondition>'
    "<titleInfo><title>{}</title></titleInfo><genre>Libro</genre></mods>",
    "dim": f'<dim xmlns="http://www.dspace.org/xmlns/dspace/dim">{"".join(_dim_field(*f) for f in _ITEM)}</dim>',
    "xoai": '<metadata xmlns="http://www.lyncode.com/xoai">'
    + "".join(_nested("dc", name, kind, tag or "none", value=text) for name, kind, tag, text in _ITEM)
    + f'<element name="bundles"><element name="bundle"><field name="name">ORIGINAL</field>{_FILE}'
    + _nested("resourcePolicies", "resourcePolicy", user="evavera@example.org")
    + "</element></element></metadata>",
}


def _marc(tag, **subfields):
    inner = "".join(f'<subfield code="{code}">{text}</subfield>' for code, text in subfields.items())
    return f'<datafield tag="{tag}" ind1=" " ind2=" ">{inner}</datafield>'


OJS = {
    "oai_dc": _dc(
        ("creator", "Quiroga, Elena"),
        ("subject", "Geomorfología"),
        ("description", "Cuaderno sobre los glaciares"),
        ("publisher", "Editorial Sur"),
        ("date", "2010-11-05"),
        ("type", "info:eu-repo/semantics/article"),
        ("format", "application/pdf"),
        ("identifier", "https://journal.example/article/view/9"),
        ("language", "spa"),
    ),
    # Its leader always says "computer file", and a quotation mark shifts its 008.
    "marcxml": '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>     nmb a2200000Iu 4500</leader>'
    '<controlfield tag="008">"101105 2010                        eng  "</controlfield>'
    + _marc("245", a="{}")
    + _marc("100", a="Quiroga, Elena", u="Universidad del Sur")
    + _marc("653", a="Geomorfología")
    + _marc("520", a="Cuaderno sobre los glaciares")
    + _marc("260", b="Editorial Sur", c="2010-11-05")
    + _marc("856", q="application/pdf", u="https://journal.example/article/view/9")
    + _marc("546", a="spa")
    + _marc("540", a="Copyright 2010 Elena Quiroga")
    + "</record>",
}
