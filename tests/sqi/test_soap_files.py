import base64
import hashlib

import pytest

from sqi.soap.envelope import SOAP_11
from sqi.soap.service import SoapRequest, answer
from sqi.spi.interfaces import CEN


async def submitted(text):
    """The reply, and the files that the operation was given."""
    files = []

    async def perform(call):
        files.append(call.arguments[1])
        return "identifier"

    call = f"<submitResourceByValueWithoutId><a>s</a><b>{text}</b></submitResourceByValueWithoutId>"
    request = SoapRequest.parse(
        f'<e:Envelope xmlns:e="{SOAP_11}"><e:Body>{call}</e:Body></e:Envelope>'.encode()
    )
    return await answer(CEN, request, perform), files


@pytest.mark.parametrize("encode", [base64.b64encode, base64.encodebytes])
@pytest.mark.parametrize("size", [0, 1, 2, 3, 49_151, 49_152, 49_153, 200_000])
async def test_a_file_of_any_length_arrives_whole_in_one_line_or_many(encode, size):
    content = hashlib.shake_128(b"seed").digest(size)
    assert (await submitted(encode(content).decode()))[1] == [content]


@pytest.mark.parametrize(
    "text",
    ["YQ", "YWJjZ", "Y*Jj", "YWñj", "====", "YQ==YQ==", pytest.param("A" * 65_532 + "YQ==YQ==", id="long")],
)
async def test_what_is_not_base64_is_a_fault(text):
    reply, files = await submitted(text)
    assert (reply.status, files) == (500, []) and b"must be base64" in reply.body
