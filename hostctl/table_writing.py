"""The name by which users' scripts import the writer of tables."""

from hostctl.tables.writing import write_table

__all__ = ["write_table"]
