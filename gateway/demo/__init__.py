"""A gateway with a small federation of sample repositories, for trying Lodegate out."""
