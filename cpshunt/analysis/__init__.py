"""What the views need to know of a plan: duties, margins, moments, occupation and problems."""
