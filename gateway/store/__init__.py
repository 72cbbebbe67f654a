"""State that outlives a process: SQLite in the data directory, or PostgreSQL for several nodes.

Start at `database` for transactions and `tables` for the schema. Processes coordinate by `signals` and `leases`.
"""
