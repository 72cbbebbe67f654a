"""SPI deposit targets. `session` signs in at one, and `probe` finds and checks one."""
