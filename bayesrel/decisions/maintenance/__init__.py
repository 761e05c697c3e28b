"""Plans of preventive maintenance."""
