"""The truth: dynamics, environment and devices. It shares no maths and no parameter with flight."""
