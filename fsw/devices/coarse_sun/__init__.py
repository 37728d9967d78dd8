"""The coarse Sun sensor: cosine eyes."""
