"""The user's own simulators, programs and policies."""
