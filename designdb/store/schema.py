"""The index's tables. They hold the plain union of the archives, so their order is immaterial."""

from sqlalchemy import Boolean, Column, Float, Index, Integer, MetaData, Table, Text

FORMAT_VERSION = 1

metadata = MetaData()

archives = Table("archives", metadata, Column("name", Text, primary_key=True))

# A design has a row for each archive that holds it.
designs = Table(
    "designs",
    metadata,
    Column("entry", Integer, primary_key=True),
    Column("id", Text, nullable=False),
    Column("n", Integer, nullable=False),
    Column("d", Integer, nullable=False),
    Column("latin", Boolean, nullable=False),
    Column("built_for", Text),
    Column("built_latin", Boolean),
    Column("provenance", Text, nullable=False),
    Column("archive", Text, nullable=False),
    Column("dataset", Text, nullable=False),
    Column("start", Integer, nullable=False),
    Index("designs_by_id", "id"),
    Index("designs_by_size", "n", "d"),
)

# The last three columns are NULL for an exact value.
measures = Table(
    "measures",
    metadata,
    Column("entry", Integer, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Float, nullable=False),
    Column("lower", Float),
    Column("upper", Float),
    Column("kind", Text),
    sqlite_with_rowid=False,
)

searches = Table(
    "searches",
    metadata,
    Column("n", Integer, primary_key=True),
    Column("d", Integer, primary_key=True),
    Column("criterion", Text, primary_key=True),
    Column("latin", Boolean, primary_key=True),
    Column("design", Text, primary_key=True),
    Column("effort", Float, primary_key=True),
    # As text, since a seed may exceed SQLite's integers.
    Column("seed", Text, primary_key=True),
    Column("proven", Boolean, primary_key=True),
    sqlite_with_rowid=False,
)
