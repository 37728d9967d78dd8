"""The hardware abstraction layer: device records, and their bindings to a plant or a rig."""
