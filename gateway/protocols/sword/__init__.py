"""SWORD 2.0: the documents that the door and the depositing client share, and the `probe` that finds a service."""
