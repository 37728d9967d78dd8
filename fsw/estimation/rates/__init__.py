"""The body rate: the gyros, the checks on them, and what stands in for them."""
