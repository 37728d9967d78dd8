"""What belongs to one mission alone. No mission imports another."""
