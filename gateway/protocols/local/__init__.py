"""The gateway's own index, asked like any other target. See `connector`."""
