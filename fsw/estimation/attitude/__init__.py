"""What feeds the Kalman filter, when it updates, and how it starts and recovers."""
