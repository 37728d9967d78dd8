"""Operate running flight software: commands, tables, the console and Yamcs."""
