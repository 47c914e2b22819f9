"""The loss kernel for rating migration and for horizons of several years."""
