"""Durable delivery to SQI listeners: stored first, then sent in order until taken."""
