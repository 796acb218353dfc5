"""What commands, pages and messages show of the record."""
