"""What is to be found. Each question is a module here with a subclass of `Question`, and needs no entry elsewhere."""
