"""The federation: which targets there are, who may search them, and how they are doing."""
