"""SQI targets. `connector` searches one, and `probe` finds and checks one."""
