"""Failure monitors that set one sensor against another, or against the model."""
