"""Alerts and data on their way out. None of it can hold up sampling."""
