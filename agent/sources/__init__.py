"""Live inputs. Each source works in its own thread, so that none can hold up another."""
