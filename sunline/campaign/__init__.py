"""Monte Carlo: many cases of one scenario, drawn from its ranges."""
