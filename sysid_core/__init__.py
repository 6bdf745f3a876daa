"""Step-response identification of process models with dead time."""
