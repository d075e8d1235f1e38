"""The papers' tables and figures, recomputed. A paper is a module with `run(quick)`."""
