"""SQI and SPI on the wire."""
