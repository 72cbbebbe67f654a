"""What a release promised: the names that programs use, and the data that it stored."""
