"""Large neighbourhood search, which improves a complete draft."""
