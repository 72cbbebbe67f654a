"""Copying records from OAI-PMH repositories and from files into the record store."""
