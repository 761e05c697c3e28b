"""Forecasts, preventive-maintenance policies, and availability."""
