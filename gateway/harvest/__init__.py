"""Brings records into the store. Start at `harvester` (when), then `harvest` (how); `importing` reads files."""
