"""What the book needs beside the paper: its scale, cache, page pieces and own studies."""
