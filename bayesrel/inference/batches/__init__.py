"""One fit for each class of equipment, on many processes."""
