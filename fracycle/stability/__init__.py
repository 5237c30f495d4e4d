"""Breaks, and estimates over moving windows."""
