"""Telemetry files: reading them, and what is made from them apart from the report."""
