"""OntoVC: the shared vocabulary, and the readers, writers and query rewriters compiled from its rules."""
