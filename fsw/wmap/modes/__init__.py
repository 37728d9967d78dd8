"""One file for each control mode. `transitions` says how they follow one another."""
