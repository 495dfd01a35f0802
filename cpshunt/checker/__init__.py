"""The definition of the rules: replays a plan into findings and a cost, with no solver."""
