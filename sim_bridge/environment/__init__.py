"""What is around the spacecraft: the Sun, and in low orbit the Earth, its field and its air."""
