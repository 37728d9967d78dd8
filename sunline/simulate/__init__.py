"""Simulate: scenarios, the runs and campaigns that fly them, and the checks that judge them."""
