"""What is particular to the paper: its published values, and its experiments, cached."""
