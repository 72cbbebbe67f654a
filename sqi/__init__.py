"""SQI and SPI on the wire.

Start at `client` to search a target, and at `dialects` for how deployed systems differ. `formats` writes
results, `results` reads them, and `spi` has the publishing interface.
"""
