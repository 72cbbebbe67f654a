"""Saved searches that tell their owners of new matches, through an SQI listener or an Atom feed.

`saved` keeps them, `watching` decides when to check one, and `survey` does the checking.
"""
