"""Query languages: text to one immutable tree, and back."""
