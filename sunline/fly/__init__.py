"""Fly: start the flight processes, on a bridge or a rig. They import no ground library."""
