"""Availability period by period, and overhauls."""
