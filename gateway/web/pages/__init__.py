"""The pages. Each module adds its routes to a `Site`, and leaves the work to the gateway's services."""
