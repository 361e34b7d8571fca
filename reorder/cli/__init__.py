"""The command line: a module for each command, which parses, calls and prints. Only here does the program exit."""
