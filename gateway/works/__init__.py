"""What the gateway stores about a work beyond one search: its copies (`found`) and its `ratings`."""
