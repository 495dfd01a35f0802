"""Runs one search on several processes, which trade their best plans."""
