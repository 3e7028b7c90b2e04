"""`auto`, the default decoder. `decoder.AutoDecoder` describes how its parts work together."""
