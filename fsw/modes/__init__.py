"""The modes that any spacecraft may fly."""
