"""HDF5 archives and their SQLite index. Knows no geometry."""
