"""What is to be found. Each question is a module here with a subclass of `Question`: see docs/architecture.md."""
