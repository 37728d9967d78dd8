"""The optional compiled cycle: the same source, built by mypyc into a cache.

A build is named by a hash of its sources, so a stale one is never used.
"""
