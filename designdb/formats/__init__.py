"""Reading and writing point files."""
