"""One module per command, or pair of commands. They parse, call and print."""
