"""The block designs: rcbd, grcbd, ch1 and ch2. They use only the public API, as any other plugin would."""
