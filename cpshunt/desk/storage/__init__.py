"""What the store is kept with: the texts of its plans and news, and the upgrade from older versions."""
