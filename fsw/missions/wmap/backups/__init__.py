"""The backup algorithms that the mission kept on the ground."""
