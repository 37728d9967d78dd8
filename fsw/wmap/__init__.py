"""WMAP, and any three-axis spacecraft with gyros, trackers and wheels that tables describe."""
