"""The impure shell around the flight cores: time, logs, storage and the main process."""
