"""The Simple Publishing Interface on the wire, in its CEN and ARIADNE forms."""
