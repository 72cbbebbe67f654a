"""A search as a person or a script states it (`form`), and its answer as JSON (`report`)."""
