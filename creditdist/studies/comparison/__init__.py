"""The parts of `compare`: the books between two runs, and their figures."""
