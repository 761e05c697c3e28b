"""The compiled likelihoods of wear."""
