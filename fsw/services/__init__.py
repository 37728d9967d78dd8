"""What every spacecraft shares: commands, tables, telemetry, modes and failure detection."""
