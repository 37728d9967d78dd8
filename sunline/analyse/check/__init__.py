"""A review of a design that does not fly it: margins, budgets, coverage and likely slips."""

# The tables that a margin depends on. They are here so that asking costs no import of SciPy.
LOOP_TABLES = (
    *("cycle", "mass", "wheels", "thrusters", "torquers", "css", "tam", "structural_filter"),
    *("wheel_control", "thruster_control", "sun_acquisition", "safehold", "control"),
    *("detumble", "unloading", "platform"),
)
