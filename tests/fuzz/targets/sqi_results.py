from contextlib import suppress

from sqi.formats import find_format
from sqi.results import BadResults, read_results

SEEDS = [
    b'<results cardinality="2"><lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general/></lom><lom>a & b</lom></results>',
    b'<Results><ResultInfo><Cardinality>1</Cardinality></ResultInfo><Record rankingValue="80"><URI>u</URI>'
    b"<Metadata><lom/></Metadata></Record></Results>",
    b'<results><account xmlns="urn:lodegate:sqi:account:1" batch="1" last="true"><target name="a" hits="3">'
    b'<sent>x</sent></target><lateCopy of="u" target="b"/></account></results>',
    b'<strictLreResults/><!--<account xmlns="urn:lodegate:sqi:account:1" partial="true"/>-->',
    b"<error>no</error>",
    b"http://www.prolearn-project.org/PLRF/3/lom/method",
]


def run(data: bytes) -> None:
    text = data.decode("utf-8", "replace")
    find_format(text)
    for form in (data, text):
        with suppress(BadResults):
            read_results(form)
