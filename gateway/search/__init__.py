"""The one search engine: ask every target at once, then filter, group, rank and count."""
