"""How a network makes the pages its own: a logo, a colour, its texts and its languages.

Start at `Branding` in `folder`, which reads them all when the gateway starts. `palette` makes the colours.
"""
