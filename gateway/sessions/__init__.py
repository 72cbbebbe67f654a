"""Client sessions, for both SQI and SPI. Start at `store.Sessions`; `operations` serves the SOAP calls."""
