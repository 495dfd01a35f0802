"""The `cpshunt` command: its entry point, and what its subcommands share."""
