"""Builds the files that a board runs, from the same sources as the daemon.

A board copies all code that it imports into its heap, and each module adds tables of its own. So
the build makes one module of `iomodel`, with only what the firmware uses of it.

    build        runs the steps, and compiles the result
    typing_only  takes out what only a type checker reads
    tables       moves tables of English text to files
    linking      joins the modules of a package into one
    constants    writes whole numbers in the place of their names
    unused       takes out what the firmware never refers to

`modules` and `scopes` are tools for the steps.
"""
