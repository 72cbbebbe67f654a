"""The one search engine, which every door uses.

Start at `pipeline`, which runs the stages of a search in order. `engine.SearchEngine` is what doors call. It
adds what lies between requests: `paging` keeps a list stable from page to page and caches it, and `shared`
lets identical searches wait for one run.
"""
