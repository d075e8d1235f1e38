"""Points in, a number out."""
