"""All that exists only to open what earlier formats stored. Only `api`, `cli` and `ask_tell` import it."""
