"""The law of one quantity: its families, and how one is made from what an expert says."""
