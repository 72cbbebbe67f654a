"""Document/literal SOAP for SQI and SPI: an interface is a table, which spyne serves and zeep calls.

Start at `interface`, then read `service` or `client`.
"""

from sqi.soap.compatibility import mend_spyne

mend_spyne()
