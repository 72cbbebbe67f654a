"""The web interface: pages for teachers, partners, depositors and operators.

Start at `pages.site` for how a request reaches a page, and at `visits` for who is asking. The HTML is in
templates/, and the translations in locales/. `gateway.doors.web` mounts the pages.
"""
