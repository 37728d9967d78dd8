"""The Kalman filter's equations, apart from any sensor."""
