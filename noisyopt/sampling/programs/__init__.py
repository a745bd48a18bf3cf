"""What a ``Command`` gives its program and takes from it: placeholders, files and a folder."""
