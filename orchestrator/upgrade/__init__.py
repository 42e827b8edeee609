"""All that exists only to open what earlier formats stored. Nothing below the ways in knows of it."""
