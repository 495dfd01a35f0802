"""Turns a choice of trains to free into a scope: their candidate matches, tracks and routes."""
