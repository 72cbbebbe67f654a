"""Signing in through identity providers by OpenID Connect, and erasing accounts.

Start at `logins` for a sign-in's two steps. `openid` talks to a provider, and `identities` turns its claims into an
account. The accounts themselves are in `gateway.accounts`.
"""
