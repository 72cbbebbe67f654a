"""SWORD 2.0 documents, as both the door and the outgoing client use them."""
