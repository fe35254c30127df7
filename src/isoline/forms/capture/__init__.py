"""A device's recording of the playback file as a Subject."""
