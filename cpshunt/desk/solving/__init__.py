"""Repairs in a process of their own, so that the desk answers while it searches."""
