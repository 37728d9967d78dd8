"""A Yamcs server on loopback, set up for one spacecraft. It runs as a process of its own."""
