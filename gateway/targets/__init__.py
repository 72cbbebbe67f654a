"""One connector per protocol that a target can speak, behind one small interface."""
