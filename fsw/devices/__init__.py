"""A module for each kind of device: its table, processing or commanding, monitors and packet."""
