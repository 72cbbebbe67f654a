"""Outgoing deposit: one description, checked and written for each repository, and sent to each once."""
