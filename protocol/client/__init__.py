"""The device SDK. See docs/devices.md."""

from protocol.client.device import Device, Status
from protocol.client.errors import DeviceError, TokenRefused
from protocol.client.sending import Result
from protocol.client.terms import Limits, Relay, Terms, Witness

__all__ = [
    "Device",
    "DeviceError",
    "Limits",
    "Relay",
    "Result",
    "Status",
    "Terms",
    "TokenRefused",
    "Witness",
]
