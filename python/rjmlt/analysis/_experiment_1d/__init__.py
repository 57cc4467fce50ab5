"""The paper's experiment with Markov chains in one dimension."""
