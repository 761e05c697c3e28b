"""Wear that is measured."""
