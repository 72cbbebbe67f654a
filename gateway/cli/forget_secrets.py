"""`lodegate forget-secrets`: opens a store whose key is lost, at the price of the secrets in it."""

import click

from gateway.cli.options import with_settings
from gateway.settings import Settings
from gateway.store.migrate import give_up_key


@click.command("forget-secrets")
@click.confirmation_option(prompt="Every stored password and key will be deleted. Go on?")
@with_settings
def command(settings: Settings) -> None:
    """Delete the store's encrypted secrets, if their key is lost for good. Everything else stays.

    Stop every node first. Afterwards, enter the credentials of targets, followed registries and identity providers
    again. A new LTI signing key is made, which platforms fetch by themselves.
    """
    give_up_key(settings)
    click.echo("The secrets are deleted, and the store opens again.")
