"""Logs in, result tables out."""
