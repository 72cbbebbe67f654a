"""The Simple Publishing Interface on the wire, in its CEN and ARIADNE forms.

Start at `interfaces`, the table of operations that `client` calls and `server` answers.
"""
