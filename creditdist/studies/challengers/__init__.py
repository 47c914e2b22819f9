"""Independent models that challenge the simulation, and the table that sets them beside it."""
