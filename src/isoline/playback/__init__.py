"""The file that a signal generator plays into a device, and the manifest that describes it."""
