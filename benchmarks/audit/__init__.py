"""An audit of the guarantee on generated problems with known means. It uses only the public API."""
