"""cpshunt's own TOML and JSON files."""
