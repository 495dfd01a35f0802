"""The control desk: one current plan on disk, news and proposals, and each person's orders. It holds no rule."""
