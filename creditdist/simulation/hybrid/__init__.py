"""The hybrid method: large names are drawn one by one, and the rest by their conditional moments."""
