"""The socket bridge between the flight software and a simulator. See docs/bridge.md."""
