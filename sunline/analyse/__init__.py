"""Analyse what was flown: decode, report, replay and calibrate."""
