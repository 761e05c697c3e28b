"""The two samplers, and how far their draws can be trusted."""
