"""Where the two stores are."""

import os
from pathlib import Path


def shipped_folder() -> Path:
    """Inside an installed package; beside it in a checkout, so that it is never a stale copy."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "data"
    return installed if installed.is_dir() else package.parent / "data"


def user_folder() -> Path:
    if home := os.environ.get("DESIGNDB_HOME"):
        return Path(home)
    import platformdirs

    return platformdirs.user_data_path("designdb", appauthor=False)
