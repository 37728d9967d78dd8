"""Control laws and guidance. They know nothing of modes."""
