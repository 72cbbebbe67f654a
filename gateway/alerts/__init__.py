"""Saved queries that tell their owners of new matches, through an SQI listener or an Atom feed."""
