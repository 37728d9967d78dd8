"""The one monitor that SAMPEX's released layout has for the silence of any device."""

from fsw.devices.health import silence_monitor
from fsw.services.monitors import REPORT_ONLY, Rule

DEVICE_SILENT = silence_monitor("device_silent", "a device", Rule(0, 5, REPORT_ONLY))
