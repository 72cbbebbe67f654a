"""LTI 1.3: the gateway as a tool inside a learning platform."""
