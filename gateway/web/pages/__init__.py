"""The pages. Each module's `add_to` adds its routes to a `Site`, and leaves the work to the services.

Start at `site`, then `view` for what a page is given, then `platforms` for a short example.
"""
