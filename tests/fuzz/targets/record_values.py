"""The texts inside records: dates, ages, languages, identifiers, licences and vCards."""

from mappings.converters import CONVERTERS, NORMAL_FORMS
from mappings.converters.identifiers import address_of, well_formed_address

SEEDS = [
    b"2008-03-19T12:00:00.5+02:00",
    b"19 de marzo de 2008",
    b"18-U",
    b"en-US",
    b"https://www.example.org:443/handle/11336/1?utm_source=x#a",
    b"ISBN 978-0-306-40615-7",
    b"CC BY-NC 4.0 http://creativecommons.org/licenses/by-nc/4.0/ar/",
    b"BEGIN:VCARD\nVERSION:3.0\nN:One;Team\nFN:One\\, Team\nORG:A;B\nEND:VCARD",
    b"BEGIN:VCARD\nVERSION:2.1\nFN;ENCODING=QUOTED-PRINTABLE;CHARSET=UTF-8:C=C3=A1\nEND:VCARD",
]


def run(data: bytes) -> None:
    text = data.decode("utf-8", "replace")
    for form in NORMAL_FORMS.values():
        if normal := form.normalise(text):
            span = form.span(normal)
            assert span is None or span[0] <= span[1]
    for converter in CONVERTERS.values():
        if converter.read:
            converter.read(text)
    well_formed_address(address_of(text) or text)
