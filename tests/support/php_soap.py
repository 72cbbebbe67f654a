"""PHP's SoapClient and SoapServer on the deployed SQI WSDLs, always pointed at loopback."""

import asyncio
import json
from contextlib import contextmanager
from pathlib import Path

from tests.support.data import data_folder
from tests.support.programs import find_program, free_port, running

SCRIPTS = Path(__file__).with_name("php")

# The deployed listener's WSDL names no service, and PHP loads none without one.
_LISTENER_SERVICE = """<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:t="{0}" targetNamespace="{0}"
    xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"><import namespace="{0}" location="{1}"/>
  <service name="Source"><port name="Source" binding="t:SqiSourceBinding">
    <soap:address location="http://127.0.0.1/"/></port></service></definitions>"""


@contextmanager
def php_server(script, state):
    """Serve one of the scripts in php/, which keeps its files in `state`. Yields its address."""
    wsdls, port, listener = data_folder().resolve() / "sqi", free_port(), state / "listener.wsdl"
    namespace = "urn:www.cenorm.be/isss/ltws/wsdl/SQIv1p0"
    listener.write_text(_LISTENER_SERVICE.format(namespace, wsdls / "cen-lre/sqiSource.wsdl"))
    settings = {"STATE": str(state), "WSDLS": str(wsdls), "LISTENER_WSDL": str(listener)}
    with running([find_program("php"), "-S", f"127.0.0.1:{port}", SCRIPTS / script], port, env=settings):
        yield f"http://127.0.0.1:{port}"


async def php_calls(services, calls, version=1):
    """`services` are (WSDL, address) for sessions and for queries; `calls` are (operation, parameters)."""
    pipe = asyncio.subprocess.PIPE
    php = await asyncio.create_subprocess_exec(
        find_program("php"), SCRIPTS / "sqi_client.php", stdin=pipe, stdout=pipe, stderr=pipe
    )
    job = {"services": services, "calls": calls, "version": version}
    output, errors = await php.communicate(json.dumps(job, default=str).encode())
    assert php.returncode == 0, errors or output
    return json.loads(output)
