"""One probe per protocol: find a service at an address, and check that it works."""
