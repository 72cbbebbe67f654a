"""OAI-PMH pages with notices around them and declarations inside, as a harvest and as a file."""

from tests.fuzz.targets import oai_response, record_files
from tests.gateway.harvest.test_damaged_pages import DAMAGE, page_from, two_records

_PAGE = page_from(two_records())
SEEDS = [damage(page) for damage in DAMAGE.values() for page in (_PAGE, _PAGE.replace(b"Czas", b"<open>"))]


def run(data: bytes) -> None:
    oai_response.run(data)
    record_files.run(data)
