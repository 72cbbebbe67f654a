"""What people see in a browser: pages, LTI, ratings and usage."""
