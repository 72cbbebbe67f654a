"""The IMS LODE Registry model."""
