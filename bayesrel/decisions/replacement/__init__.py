"""Whether to keep, overhaul or replace each system."""
