"""Helpers for time and text that every layer uses."""
