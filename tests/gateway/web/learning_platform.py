"""A learning platform on loopback. Its LTI is lti1p3platform's; that library has no dynamic registration."""

from contextlib import asynccontextmanager
from functools import cache
from html import escape

import aiohttp
from aiohttp import web
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lti1p3platform.ltiplatform import LTI1P3PlatformConfAbstract
from lti1p3platform.message_launch import LTIAdvantageMessageLaunchAbstract
from lti1p3platform.oidc_login import OIDCLoginAbstract
from lti1p3platform.registration import Registration
from lti1p3platform.request import Request

from tests.support.nodes import serving_handler

CORE = "https://purl.imsglobal.org/spec/lti/claim/"
TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
TEACHER = "http://purl.imsglobal.org/vocab/lis/v2/membership#Instructor"
LEARNER = "http://purl.imsglobal.org/vocab/lis/v2/membership#Learner"


@cache
def key_pair(_name):
    key, pem = rsa.generate_private_key(65537, 2048), serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private.decode(), key.public_key().public_bytes(
        pem, serialization.PublicFormat.SubjectPublicKeyInfo
    ).decode()


class _Query(Request):
    def build_metadata(self, request):
        return {"get_data": dict(request.query), "form_data": {}}


class _Login(OIDCLoginAbstract):
    def set_lti_message_hint(self, **given):
        self._lti_message_hint = given["hint"]

    def get_redirect(self, url):
        return url


class _Launch(LTIAdvantageMessageLaunchAbstract):
    def render_launch_form(self, launch_data, **_):
        fields = "".join(
            f'<input type=hidden name={n} value="{escape(launch_data[n])}">' for n in ("id_token", "state")
        )
        return (
            f'<!doctype html><form method=post action="{escape(launch_data["launch_url"])}">{fields}'
            "<button>Launch</button></form><script>document.forms[0].submit()</script>"
        )


class LearningPlatform(LTI1P3PlatformConfAbstract):
    def init_platform_config(self, **_):
        self._registration = Registration().set_client_id("client-1").set_deployment_id("deployment-1")
        self.use_key("first")
        self.url, self.issuer, self.tool, self.items, self.reply = "", None, None, None, None
        # What the next launch is like.
        self.role, self.accepts, self.custom, self.lifetime, self.claims = (
            TEACHER,
            {"ltiResourceLink"},
            None,
            300,
            {},
        )

    def get_registration_by_params(self, **_):
        return self._registration

    def use_key(self, name):
        private, public = key_pair(name)
        self._registration.set_platform_private_key(private).set_platform_public_key(public)

    def login_address(self):
        login = _Login(None, self)
        login.set_lti_message_hint(hint="placement 7 & more")
        return login.initiate_login("teacher-1")

    def registration_address(self, invitation):
        return f"{invitation}?openid_configuration={self.url}/configuration&registration_token=token-1"

    async def handle(self, request):
        return await getattr(self, "_" + request.path.strip("/"), self._nothing)(request)

    async def _nothing(self, _request):
        return web.Response(status=404, text="Nothing here")

    async def _configuration(self, _request):
        placements = ["https://canvas.instructure.com/lti/link_selection", "homework_submission"]
        product = {
            "product_family_code": "sample",
            "messages_supported": [{"type": "LtiDeepLinkingRequest", "placements": placements}],
        }
        return web.json_response(
            {
                "issuer": self.issuer or self.url,
                "authorization_endpoint": f"{self.url}/authorize",
                "registration_endpoint": f"{self.url}/register",
                "jwks_uri": f"{self.url}/keys",
                "https://purl.imsglobal.org/spec/lti-platform-configuration": product,
            }
        )

    async def _register(self, request):
        if request.headers.get("Authorization") != "Bearer token-1":
            return web.Response(status=401, text="Wrong token")
        self.tool = await request.json()
        self._registration.set_iss(self.url).set_oidc_login_url(self.tool["initiate_login_uri"])
        self._registration.set_launch_url(self.tool[TOOL]["target_link_uri"])
        self._registration.set_deeplink_launch_url(self.tool[TOOL]["messages"][0]["target_link_uri"])
        return web.json_response(self.tool | {"client_id": "client-1"}, status=201)

    async def _keys(self, _request):
        return web.json_response(self.get_jwks())

    async def _course(self, _request):
        frame = f'<iframe title=Tool src="{escape(self.login_address())}" width=1000 height=700></iframe>'
        return web.Response(text=f"<!doctype html><title>Course</title>{frame}", content_type="text/html")

    async def _authorize(self, request):
        assert request.query["redirect_uri"] in self.tool["redirect_uris"]
        assert request.query["lti_message_hint"] == "placement 7 & more"
        launch = _Launch(_Query(request), self).set_id_token_expiration(self.lifetime)
        launch.set_user_data(request.query["login_hint"], [self.role], full_name="Invented Teacher")
        launch.set_launch_context_claim("course-1", context_title="Maths <5B>")
        launch.set_extra_claims(self.claims)
        if self.custom is None:
            launch.set_dl(f"{self.url}/return", accept_types=self.accepts, extra_data="opaque-data")
        else:
            launch.set_resource_link_claim("link-1")
            launch.set_custom_parameters_claim(self.custom)
        return web.Response(text=launch.lti_launch(), content_type="text/html")

    async def _return(self, request):
        # Fetched here because the library's own fetch would block the loop that the gateway runs on.
        async with aiohttp.ClientSession() as session, session.get(self.tool["jwks_uri"]) as keys:
            self._registration.set_tool_key_set(await keys.json())
        form = dict(await request.post())
        self.items, self.reply = (
            self.validate_deeplinking_resp(form),
            self.tool_validate_and_decode(form["JWT"]),
        )
        return web.Response(
            text=f"<!doctype html><p>The course has {len(self.items)} new items", content_type="text/html"
        )


@asynccontextmanager
async def running_platform():
    platform = LearningPlatform()
    async with serving_handler(platform.handle) as url:
        # By name, so that to a browser it is another site than the gateway.
        platform.url = url.replace("127.0.0.1", "localhost")
        yield platform
