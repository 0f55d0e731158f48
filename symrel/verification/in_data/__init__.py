"""Claims about formulas in data, such as likelihoods and their scores."""
