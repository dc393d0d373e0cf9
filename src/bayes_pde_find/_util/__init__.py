"""Plumbing, with none of the method in it: workers, files, compiling and displays."""
