"""XDF has a package of its own, since rtbci also writes it."""

from rtbci.storage.xdf.reader import read_xdf

__all__ = ["read_xdf"]
