import contextlib
import json

from gateway.services.lti.messages import (
    CourseLink,
    LtiError,
    deep_link_reply,
    key_id,
    launch_from,
    read_document,
)

_CORE = "https://purl.imsglobal.org/spec/lti/claim/"
_CLAIMS = {
    _CORE + "message_type": "LtiDeepLinkingRequest",
    _CORE + "version": "1.3.0",
    _CORE + "deployment_id": "1",
    _CORE + "custom": [],
    "https://purl.imsglobal.org/spec/lti-dl/claim/deep_linking_settings": {
        "deep_link_return_url": "https://campus.example/return",
        "accept_types": ["link"],
    },
}
SEEDS = [json.dumps(_CLAIMS).encode(), b"eyJhbGciOiJSUzI1NiIsImtpZCI6IjEifQ.e30.AA"]


def run(data: bytes) -> None:
    with contextlib.suppress(LtiError):
        key_id(data.decode(errors="replace"))
    with contextlib.suppress(LtiError):
        launch = launch_from(read_document(200, data, dict, "claims"))
        link = CourseLink("work", launch.parameter("title"), "https://aula.example/")
        deep_link_reply(
            launch, [link], issuer="platform", client_id="tool", launch_url="https://tool.example/"
        )
