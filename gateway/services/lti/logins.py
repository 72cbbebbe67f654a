"""The OpenID Connect round trip that starts every LTI launch.

Its state is kept in the database, because browsers block cookies in a framed page. Each state works once, so a
captured launch cannot be replayed at any node.
"""

import secrets
import time
from collections.abc import Mapping

from sqlalchemy import delete, insert
from yarl import URL

from gateway.accounts import hashed
from gateway.node import Node
from gateway.services.lti.keys import PlatformKeys
from gateway.services.lti.messages import Launch, LtiError, key_id, read_launch
from gateway.services.lti.platforms import Platform, Platforms
from gateway.store.tables.web import lti_logins

_LOGIN_SECONDS = 300


class Logins:
    """Runs a launch's two steps: `begin` redirects to the platform, and `complete` checks what it posts back."""

    def __init__(self, node: Node) -> None:
        self._database = node.database
        self._platforms = node.part(Platforms)
        self._keys = node.part(PlatformKeys)

    async def begin(self, parameters: Mapping[str, str], launch_url: str) -> URL:
        """Answer a platform's login initiation with the address to send the browser to."""
        if missing := [name for name in ("iss", "login_hint") if not parameters.get(name)]:
            raise LtiError(
                f"The login lacks {' and '.join(missing)}. A launch starts in the learning platform."
            )
        platform = await self._platforms.by_issuer(parameters["iss"], parameters.get("client_id") or None)
        state, nonce = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        statement = insert(lti_logins).values(
            state_hash=hashed(state),
            nonce=nonce,
            platform=platform.id,
            expires_at=time.time() + _LOGIN_SECONDS,
        )
        await self._database.write(lambda connection: connection.execute(statement), durable=False)
        return URL(platform.authorization_url).update_query(
            {name: parameters[name] for name in ("login_hint", "lti_message_hint") if name in parameters}
            | {
                "scope": "openid",
                "response_type": "id_token",
                "response_mode": "form_post",
                "prompt": "none",
                "client_id": platform.client_id,
                "redirect_uri": launch_url,
                "state": state,
                "nonce": nonce,
            }
        )

    async def complete(self, parameters: Mapping[str, str]) -> tuple[Platform, Launch]:
        """Use up the login's state and verify its id_token. Raises `LtiError`."""
        if error := parameters.get("error"):
            raise LtiError(f"The platform refused the login: {parameters.get('error_description') or error}")
        state, token = parameters.get("state", ""), parameters.get("id_token", "")
        statement = delete(lti_logins).filter_by(state_hash=hashed(state)).returning(lti_logins)
        login = await self._database.write(lambda connection: connection.execute(statement).first())
        if login is None or login.expires_at < time.time():
            raise LtiError(
                "This launch was already used, or began too long ago. Open it again from the course."
            )
        platform = await self._platforms.by_id(login.platform)
        if platform is None:
            raise LtiError("The platform is no longer registered here.")
        key = await self._keys.find(platform, key_id(token))
        launch = read_launch(
            token, key, issuer=platform.issuer, client_id=platform.client_id, nonce=login.nonce
        )
        if platform.deployment not in (None, launch.deployment):
            raise LtiError(f"The deployment {launch.deployment!r} is not registered here.")
        return platform, launch
