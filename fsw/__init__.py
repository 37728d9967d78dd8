"""Flight software. Everything outside `fsw.executive` is pure: no clock, file or socket."""
