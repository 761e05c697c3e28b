"""Wear under random stress: its fit, its lives, and policies of inspection."""
