"""What a plan needs beside wear: how stress comes and goes, and how shocks come."""
