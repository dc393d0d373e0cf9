"""Priors, distances and ABC. Modules that import pyabc are imported late: it takes seconds."""
