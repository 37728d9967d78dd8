"""Starting the flight processes. They import nothing of the simulator or the ground tools."""
