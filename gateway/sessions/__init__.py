"""SQI sessions, which SPI shares."""
