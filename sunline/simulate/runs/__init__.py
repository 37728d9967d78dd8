"""A scenario flown: the simulator, a scripted ground station and the flight software, joined."""
