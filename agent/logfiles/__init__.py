"""Read the files that loggers and spreadsheets save."""
