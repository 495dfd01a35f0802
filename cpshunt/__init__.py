"""Plan and repair the shunting of passenger train units."""
