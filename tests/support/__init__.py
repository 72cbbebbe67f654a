"""Real programs, schemas and records that the tests run against."""
