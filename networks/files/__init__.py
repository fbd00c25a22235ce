"""Studies on disk: decoding, parsing, validation and writing."""
