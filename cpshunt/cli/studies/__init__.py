"""The subcommands that answer a question with many searches."""
