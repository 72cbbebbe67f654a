"""State that outlives a process: SQLite in the data directory, or PostgreSQL for several nodes."""
