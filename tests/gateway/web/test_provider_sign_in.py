"""Signing in by OpenID Connect: against oidc-provider-mock, and against a provider of our own that answers wrongly."""

import asyncio
import base64
import hashlib
import time
from dataclasses import dataclass, field

import jwt
import pytest
import pytest_asyncio
from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm
from sqlalchemy import text, update
from yarl import URL

from gateway.accounts import SHELL, Role
from gateway.app import serving
from gateway.network import HttpClient
from gateway.node import open_node
from gateway.services.accounts.identities import groups_in
from gateway.services.accounts.openid import ProviderError, discover
from gateway.services.accounts.providers import Provider, Providers
from gateway.services.registry.registrar import Registrar
from gateway.settings.operating import NetworkSettings
from gateway.store.tables.accounts import provider_logins
from registry.model import Audience
from tests.gateway.web.world import HOLDINGS, running_world
from tests.support import programs
from tests.support.identity_provider import running_provider
from tests.support.nodes import serving_handler

pytestmark = pytest.mark.asyncio(loop_scope="module")
shared = pytest_asyncio.fixture(scope="module", loop_scope="module")

LIBRARY = "cn=Library Staff,dc=uni"
EXAM = "Exam answers on fractions"


@shared
async def provider():
    async with running_provider() as running:
        yield running


@pytest_asyncio.fixture(scope="module", loop_scope="module", params=["sqlite", "postgresql"])
async def world(request, tmp_path_factory, provider):
    """Its address policy is the default one, which refuses loopback unless the operator named the host."""
    folder, holdings = tmp_path_factory.mktemp("world"), {"closed": HOLDINGS["closed"]}
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else ""
    async with running_world(folder, holdings, network__allow_private=False, store__url=url) as world:
        await provider.connect(world, "uni", roles=(("admins", Role.OPERATOR), (LIBRARY, Role.PARTNER)))
        await provider.connect(world, "school", roles=(("teachers", Role.CLIENT),), default_role=None)
        await world.node.part(Registrar).restrict(SHELL, "closed", Audience(groups=("Uni: staff",)))
        yield world


async def answer_for(reader, subject, name="uni", query=""):
    """The address that the provider sends the browser back to."""
    begun = await reader.get(f"/sign-in/{name}{query}", allow_redirects=False)
    form = {"sub": subject}
    answer = await reader.request("POST", begun.headers["Location"], data=form, allow_redirects=False)
    return URL(answer.headers["Location"])


async def signed_in(world, provider, subject, name="uni", **claims):
    await provider.know(subject, **{"preferred_username": subject} | claims)
    reader = await world.reader()
    await reader.get(await answer_for(reader, subject, name))
    return reader


async def who(reader):
    names = (await reader.get("/")).tree.xpath("//form[contains(@action, 'sign-out')]/button/@title")
    return names[0] if names else None


async def role_of(world, name):
    return (await world.node.accounts.by_name(name)).role


async def test_a_person_is_the_same_account_at_each_sign_in_whatever_they_are_called(world, provider):
    assert await who(await signed_in(world, provider, "s1", preferred_username="Marta")) == "marta@uni"
    assert await who(await signed_in(world, provider, "s1", preferred_username="renamed")) == "marta@uni"


async def test_a_chosen_name_or_a_shared_subject_never_leads_to_another_account(world, provider):
    olga = {"preferred_username": "olga", "groups": ["teachers"]}
    people = [("s2", "uni"), ("s3", "uni"), ("s2", "school")]
    names = [await who(await signed_in(world, provider, *each, **olga)) for each in people]
    assert names == ["olga@uni", "olga-2@uni", "olga@school"]


@pytest.mark.parametrize(
    ("claims", "name"),
    [
        ({"preferred_username": None, "email": "Jo.Doe@uni.example"}, "jo.doe@uni"),
        ({"preferred_username": "../<b> Núñez\x00"}, "b-núñez@uni"),
        ({"preferred_username": "x" * 500}, "x" * 32 + "@uni"),
        ({"preferred_username": ["odd"]}, "user@uni"),
    ],
)
async def test_any_claims_make_a_usable_name(world, provider, claims, name):
    assert await who(await signed_in(world, provider, name.encode().hex(), **claims)) == name


async def test_the_role_follows_the_groups_until_the_operator_grants_one(world, provider):
    async def role_with(*groups):
        await signed_in(world, provider, "rosa", groups=groups)
        return await role_of(world, "rosa@uni")

    assert [await role_with(*each) for each in ([LIBRARY, "admins"], [LIBRARY], ["Admins"])] == [
        "operator",
        "partner",
        "client",
    ]
    await world.node.accounts.grant("rosa@uni", Role.DEPOSITOR)
    assert await role_with(LIBRARY) == "depositor"
    await world.node.accounts.grant("rosa@uni", None)
    assert await role_of(world, "rosa@uni") == "partner"


async def test_with_no_default_role_only_members_get_in_and_leaving_ends_every_sign_in(world, provider):
    assert await who(await signed_in(world, provider, "pupil", "school", groups=["pupils"])) is None
    assert await world.node.accounts.find("pupil@school") is None
    earlier = await signed_in(world, provider, "tom", "school", groups=["teachers"])
    assert await who(earlier) == "tom@school"
    assert await who(await signed_in(world, provider, "tom", "school")) is None
    assert await who(earlier) is None


async def test_a_revoked_account_stays_out_and_is_told_so(world, provider):
    reader = await signed_in(world, provider, "rex")
    await world.node.accounts.revoke("rex@uni")
    assert "has no access here" in (await reader.get(await answer_for(reader, "rex"))).text
    assert await who(reader) is None


async def test_a_policy_admits_a_group_of_that_provider_only_while_one_is_in_it(world, provider):
    async def titles(*person, **claims):
        return (await (await signed_in(world, provider, *person, **claims)).get("/?q=fractions")).titles

    assert await titles("sam", groups=["staff"]) == [EXAM]
    assert await titles("sam", "school", groups=["staff", "teachers", "uni:staff"]) == []
    assert await titles("sam", groups=["Staff"]) == []


async def test_groups_hold_for_a_secret_that_the_operator_issues(world, provider):
    await signed_in(world, provider, "api", groups=["staff"])
    secret = await world.node.accounts.reset("api@uni")
    reader = await world.reader()
    found = await reader.get("/api/search?q=fractions", headers={"Authorization": f"Bearer {secret}"})
    assert EXAM in found.body.decode()


async def test_a_partner_names_groups_on_the_entrys_page_and_a_stray_one_saves_nothing(world):
    reader = await world.reader("olga")
    page = await reader.get("/repositories/closed")
    refused = await reader.submit(page, "Save", groups="staff\r\nunii:staff")
    assert (refused.status, refused.tree.get_element_by_id("groups").value) == (422, "staff\nunii:staff")
    saved = await reader.submit(page, "Save", groups=f"uni:staff\r\n\r\n UNI:{LIBRARY} \r\n")
    assert saved.tree.get_element_by_id("groups").value == f"uni:staff\nuni:{LIBRARY}"
    document = await reader.get("/registry/entries/closed", headers=world.bearer("olga"))
    assert f"<group>uni:{LIBRARY}</group>" in document.body.decode()
    stray = {"json": {"groups": ["staff"]}, "headers": world.bearer("olga")}
    refused = await reader.request("PUT", "/registry/entries/closed/audience", **stray)
    assert (refused.status, b"write PROVIDER:GROUP" in refused.body) == (422, True)


async def test_a_wrong_missing_foreign_or_expired_state_is_refused(world):
    reader, other = await world.reader(), await world.reader()
    answer = await answer_for(reader, "stan")
    await other.get("/sign-in")
    tries = [
        (reader, answer.update_query(state="wrong")),
        (reader, answer.with_query(code=answer.query["code"])),
        (reader, answer.with_path("/sign-in/school/callback").with_query(answer.query)),
        (other, answer),
        (await world.reader(cookies=False), answer),
    ]
    for browser, address in tries:
        assert "began in another browser" in (await browser.get(address)).text
        assert await who(browser) is None
    await world.node.database.write(lambda db: db.execute(update(provider_logins).values(expires_at=1)))
    assert "took too long" in (await reader.get(answer)).text
    assert await world.node.accounts.find("stan@uni") is None


async def test_a_code_from_another_browsers_sign_in_is_refused(world):
    reader, other = await world.reader(), await world.reader()
    own, foreign = await answer_for(reader, "una"), await answer_for(other, "ivy")
    assert "did not work" in (await reader.get(own.update_query(code=foreign.query["code"]))).text
    assert await who(reader) is None


async def test_the_cookie_from_before_a_sign_in_is_worth_nothing_after_it(world):
    reader = await world.reader()
    answer = await answer_for(reader, "fay")
    (before,) = [cookie.value for cookie in reader.session.cookie_jar]
    await reader.get(answer)
    other = await world.reader()
    other.session.cookie_jar.update_cookies({"lodegate": before})
    await other.get(answer)
    assert (await who(reader), await who(other)) == ("fay@uni", None)


@pytest.mark.parametrize(
    "wanted", ["//elsewhere.invalid/", "https://elsewhere.invalid/", "/\\elsewhere.invalid"]
)
async def test_a_sign_in_leads_to_no_other_site(world, wanted):
    reader = await world.reader()
    answer = await answer_for(reader, "nell", query=str(URL().with_query(next=wanted)))
    assert (await reader.get(answer, allow_redirects=False)).headers["Location"] == "/"


async def test_two_first_sign_ins_at_once_make_one_account(world):
    readers = [await world.reader() for _ in range(2)]
    answers = [await answer_for(reader, "twin") for reader in readers]
    await asyncio.gather(*(reader.get(answer) for reader, answer in zip(readers, answers, strict=True)))
    assert [await who(reader) for reader in readers] == ["twin@uni"] * 2


async def test_another_node_completes_a_sign_in(world):
    reader = await world.reader()
    answer = await answer_for(reader, "noa")
    async with open_node(world.node.settings) as node, serving(node) as url:
        await reader.get(URL(url).join(answer.relative()))
    assert await who(reader) == "noa@uni"


async def test_the_shell_adds_lists_and_removes_a_provider_with_its_accounts(world, provider):
    async def shell(*arguments, typed=b""):
        command = [*programs.LODEGATE, *arguments, "--data", str(world.node.settings.data)]
        pipes = dict.fromkeys(("stdin", "stdout"), asyncio.subprocess.PIPE)
        environment = programs.environment(
            LODEGATE_SERVER_PUBLIC_URL=world.url, LODEGATE_STORE_URL=world.node.settings.store.url
        )
        process = await asyncio.create_subprocess_exec(
            *command, env=environment, start_new_session=True, **pipes
        )
        return (await process.communicate(typed))[0].decode()

    client = await provider.register(world.url, "college")
    added = await shell(
        *("provider", "add", "College", "--issuer", f"{provider.issuer}/.well-known/openid-configuration"),
        *(
            "--client-id",
            client["client_id"],
            "--role",
            f"{LIBRARY}=Partner",
            "--groups-claim",
            "realm.roles",
        ),
        typed=f"{client['client_secret']}\n".encode(),
    )
    assert added.endswith(f"{world.url}/sign-in/college/callback\n")
    reader = await signed_in(world, provider, "cal", "college", realm={"roles": [LIBRARY]})
    assert await role_of(world, "cal@college") == "partner"
    raw = await world.node.database.read(
        lambda db: db.execute(text("SELECT * FROM identity_providers")).all()
    )
    listed = await shell("provider", "list")
    assert client["client_id"] in listed
    assert client["client_secret"] not in listed + repr(raw)
    assert "Accounts revoked: 1" in await shell("provider", "remove", "college")
    assert await who(reader) is None


@pytest.mark.parametrize(
    ("claim", "groups"),
    [
        ("https://uni.example/groups", ["a"]),
        ("one", ["two words"]),
        ("mixed", ["7", "b"]),
        ("one.deeper", []),
    ],
)
async def test_groups_are_read_from_each_form_of_claim(claim, groups):
    claims = {"https://uni.example/groups": ["a"], "one": "two words", "mixed": ["b", 7, None, {}, "", "\0"]}
    assert groups_in(claims, claim) == groups


@dataclass
class Scripted:
    """A provider that answers rightly, but for what `wrong` holds. It checks PKCE, which the mock does not."""

    key: rsa.RSAPrivateKey = field(default_factory=lambda: rsa.generate_private_key(65537, 2048))
    url: str = ""
    wrong: dict = field(default_factory=dict)
    asked: dict = field(default_factory=dict)

    async def handle(self, request):
        if request.path == "/authorize":
            self.asked = dict(request.query)
            answer = {"code": "c", "state": self.asked["state"], "iss": self.url} | self.wrong.get(
                "answer", {}
            )
            raise web.HTTPFound(URL(self.asked["redirect_uri"]).with_query(answer))
        if request.path == "/token":
            form = await request.post()
            challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
            assert (challenge.decode().rstrip("="), form["client_secret"]) == (
                self.asked["code_challenge"],
                "s&=",
            )
        key = RSAAlgorithm.to_jwk(self.key.public_key(), as_dict=True) | {"kid": "1"}
        documents = {
            "/.well-known/openid-configuration": lambda: {
                "issuer": self.url,
                "authorization_endpoint": f"{self.url}/authorize",
                "token_endpoint": f"{self.url}/token",
                "jwks_uri": f"{self.url}/keys",
                "userinfo_endpoint": f"{self.url}/me",
                "token_endpoint_auth_methods_supported": ["client_secret_post"],
                "id_token_signing_alg_values_supported": ["RS256", "HS256", "none"],
            },
            "/keys": lambda: {"keys": [key]},
            "/token": lambda: {"access_token": "a", "id_token": self.id_token()},
            "/me": lambda: {"sub": "s", "preferred_username": "scripted", "groups": ["from user info"]},
        }
        wrong = self.wrong.get(request.path, {})
        return web.json_response(documents[request.path]() | wrong) if isinstance(wrong, dict) else wrong()

    def id_token(self):
        now = int(time.time())
        claims = {"iss": self.url, "sub": "s", "aud": "gateway", "iat": now, "exp": now + 600}
        claims |= {"nonce": self.asked["nonce"]} | self.wrong.get("claims", {})
        key, algorithm = self.wrong.get("signer", lambda: (self.key, "RS256"))()
        return jwt.encode({k: v for k, v in claims.items() if v is not None}, key, algorithm, {"kid": "1"})


@shared
async def scripted(world):
    script = Scripted()
    async with serving_handler(script.handle) as script.url:
        await world.node.part(Providers).put(Provider("own", "Own", script.url, "gateway", "s&="))
        yield script


async def test_a_right_answer_passes_with_pkce_and_groups_from_the_user_info(world, scripted):
    scripted.wrong, reader = {}, await world.reader()
    await reader.get("/sign-in/own")
    assert await who(reader) == "scripted@own"
    assert (await world.node.accounts.find("scripted@own")).groups == ("own:from user info",)


@pytest.mark.parametrize(
    ("wrong", "logged"),
    [
        ({"claims": {"nonce": "other"}}, "nonce"),
        ({"claims": {"nonce": None}}, "nonce"),
        ({"claims": {"iss": "https://other.invalid"}}, "iss"),
        ({"answer": {"iss": "https://other.invalid"}}, "another issuer"),
        ({"claims": {"aud": "other"}}, "aud"),
        ({"claims": {"aud": ["gateway", "other"], "azp": "other"}}, "azp"),
        ({"claims": {"exp": 1_000_000}}, "expired"),
        ({"claims": {"sub": ""}}, "sub"),
        ({"signer": lambda: (rsa.generate_private_key(65537, 2048), "RS256")}, "signature"),
        ({"signer": lambda: (None, "none")}, "ID token is refused"),
        ({"signer": lambda: ("s&=" * 20, "HS256")}, "ID token is refused"),
        ({"/token": {"id_token": "x"}}, "ID token is refused"),
        ({"/token": {"id_token": None}}, "id_token"),
        ({"/token": lambda: web.json_response({"error": "invalid_client"}, status=401)}, "invalid_client"),
        ({"/keys": {"keys": [7]}}, "key set"),
        ({"/keys": {"keys": []}}, "ID token is refused"),
        ({"/me": {"sub": "other"}}, "another sub"),
        ({"/me": lambda: web.Response(text="<html>")}, "user info cannot be read"),
        ({"answer": {"error": "server_error"}}, "server_error"),
    ],
)
async def test_a_wrong_answer_is_refused_and_the_log_says_why(world, scripted, caplog, wrong, logged):
    scripted.wrong, reader = wrong, await world.reader()
    page = await reader.get("/sign-in/own?next=/alerts")
    assert "did not work" in page.text
    assert page.url.query["next"] == "/alerts"
    assert await who(reader) is None
    (line,) = [each.getMessage() for each in caplog.records if each.name.endswith("sign_in")]
    assert logged in line.partition("failed:")[2]


async def test_a_host_that_only_the_provider_names_is_under_the_address_policy(world, scripted, caplog):
    elsewhere = scripted.url.replace("127.0.0.1", "localhost")
    scripted.wrong = {"/.well-known/openid-configuration": {"jwks_uri": f"{elsewhere}/keys"}}
    # A new node, which has not read the provider's configuration yet.
    async with open_node(world.node.settings) as node, serving(node) as url:
        assert "did not work" in (await (await world.reader()).get(f"{url}/sign-in/own")).text
    assert "localhost is a private or loopback address" in caplog.text


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"issuer": "https://other.invalid"}, "says that its issuer is https://other.invalid"),
        ({"token_endpoint": "http://plain.invalid/token"}, "must start with https://"),
        ({"authorization_endpoint": "javascript:1"}, "must start with http"),
    ],
)
async def test_an_unsafe_configuration_is_refused(scripted, wrong, complaint):
    scripted.wrong, http = {"/.well-known/openid-configuration": wrong}, HttpClient(NetworkSettings())
    with pytest.raises(ProviderError, match=complaint):
        await discover(http, scripted.url)
    await http.aclose()
