"""The sampling loop, which joins a policy to a simulator."""
