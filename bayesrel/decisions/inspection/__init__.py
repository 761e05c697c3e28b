"""Wear under random stress: its lives, and policies of inspection."""
