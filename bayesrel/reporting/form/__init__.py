"""The form that an expert fills in."""
