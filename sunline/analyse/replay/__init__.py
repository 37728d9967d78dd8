"""Recorded inputs run through the flight software again, and its outputs compared."""
