"""A run goes in, and a Dataset comes out. Nothing here prints, draws or writes a file."""
