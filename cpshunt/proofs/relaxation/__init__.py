"""Relaxations: what holds in every plan that the checker accepts, whatever its routes and however many its moves."""
