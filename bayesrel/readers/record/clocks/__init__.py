"""From dates and meters to each system's age, and to the time for which it was in service."""
