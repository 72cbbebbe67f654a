"""Alembic runs this file, on the connection that `gateway.store.migrate` hands it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
