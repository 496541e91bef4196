"""One module for each command. Each has a function `command` and is found by its file name."""
