"""The use cases that the web pages, the JSON API and the shell share, in one package for each subject.

A service knows nothing of HTTP. `search` and `works` serve readers, `registry` serves partners.
"""
