"""What partners and operators do with the registry: join, check, approve, and follow other registries.

Start at `registrar.Registrar`, which checks every caller's rights.
"""
