"""Replays a plan event by event, into the trace that the rules read."""
