"""The doors: one module or package for each protocol that the gateway serves.

`gateway.app` finds each door and calls its `install(app, node)`. A door reads requests and writes responses, and
leaves searching to the layers below. Start at `status` for a small one; `gateway.http` has what they share.
"""
