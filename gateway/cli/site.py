"""`lodegate site`: checks the folder that holds a network's own look and texts, and starts a translation."""

import click

from gateway.cli.options import with_settings
from gateway.node import rulebook_for
from gateway.settings import Settings
from gateway.web.branding.folder import Branding
from gateway.web.branding.starter import starter_catalogue
from gateway.web.languages import own_name, primary


@click.group("site")
def command() -> None:
    """Give the pages a network's own logo, colour, texts and languages."""


@command.command()
@with_settings
def check(settings: Settings) -> None:
    """Read site.folder and site.colour as the gateway will, and say what they give."""
    branding = Branding(settings.site)
    click.echo(f"Logo: {branding.picture('logo') or 'the standard one'}")
    click.echo(f"Files under /site/: {', '.join(branding.files) or 'none'}")
    for (page, language), text in branding.texts.items():
        click.echo(f"The {page} text in {language or 'any language'}: {text.title or '(no heading)'}")
    click.echo(f"Languages: {', '.join(branding.languages.values())}")


@command.command()
@click.argument("code")
@with_settings
def language(settings: Settings, code: str) -> None:
    """Print a .po file with every text to translate into the language CODE, such as de."""
    if own_name(primary(code)) is None:
        raise click.ClickException(f"{code!r} is not a language's code, such as de or ca")
    click.echo(starter_catalogue(primary(code), rulebook_for(settings)), nl=False)
