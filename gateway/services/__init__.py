"""The use cases that the web pages, the JSON API and the shell share, in one package for each subject.

A service adds no routes and renders no pages. Start at `search` and `works`, which serve teachers, or at
`registry`, which serves partners.
"""
