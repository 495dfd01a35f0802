"""Terminal views and the HTML page. They render records and compute nothing."""
