"""Output folders and saved files."""
