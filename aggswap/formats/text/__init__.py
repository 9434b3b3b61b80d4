"""Files, encodings, cells and tables. Nothing here knows about options."""
