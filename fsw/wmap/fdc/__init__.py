"""What WMAP watches for, and what it does about it."""
