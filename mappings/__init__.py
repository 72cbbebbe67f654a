"""OntoVC: the shared vocabulary, and the readers, writers and query rewriters compiled from its rules.

Start at `rulebook`, which loads the Turtle files in rules/ and reads and writes records, then at `record`.
"""
