"""Monitors on the spacecraft as a whole, and the responses to any monitor's trip."""
