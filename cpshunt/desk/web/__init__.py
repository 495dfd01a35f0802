"""The desk over HTTP: the API, the page, and who may use them."""
