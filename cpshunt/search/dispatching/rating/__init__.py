"""How good a partial plan looks."""
