"""Equal-time comparisons: running them, saving them, and reading their results."""
