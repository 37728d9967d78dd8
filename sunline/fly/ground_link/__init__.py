"""The ground link in the Safehold process. It carries packets, and never executes them."""
