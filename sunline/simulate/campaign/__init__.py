"""Monte Carlo: many cases of one scenario, drawn from its ranges."""

from sunline.fly.fast.cache import use_compiled

# Here, since a worker process imports this package before any flight code.
use_compiled()
