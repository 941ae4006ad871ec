"""What every kind of result shares: its tables, display, export and saving."""
