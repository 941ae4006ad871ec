"""Drawing with matplotlib, from plain tables."""
