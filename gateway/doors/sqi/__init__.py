"""The SQI door: SOAP in every deployed dialect, and ARIADNE's REST binding, over any `SearchSource`."""

from gateway.doors.sqi.offer import Offer
from gateway.doors.sqi.routes import mount_sqi

__all__ = ["Offer", "mount_sqi"]
