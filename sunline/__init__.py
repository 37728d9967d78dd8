"""Sunline: attitude-control flight software, its simulator and its ground tools."""
