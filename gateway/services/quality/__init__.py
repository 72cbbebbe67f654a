"""The librarian's tools: a collection's quality report, its repairs, and what a repair would change.

Start at `reports` and `repairing`, which the pages, the API and the shell call. `survey` fetches the records,
and `report` and `effect` count them.
"""
