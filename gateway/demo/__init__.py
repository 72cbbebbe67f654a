"""A gateway with a small federation of sample repositories, for trying Lodegate out.

`federation.running_demo` starts it. `samples` invents its records, and `subjects.ttl` is its thesaurus.
"""
