"""LTI 1.3, by which a teacher opens the gateway inside a learning platform.

Start at `logins` for a launch, and at `platforms` for who may launch.
"""
