"""The yard as a picture: where its parts lie, the shapes that show them, and where the trains are over time."""
