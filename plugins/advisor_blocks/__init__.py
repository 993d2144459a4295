"""The block designs: rcbd, grcbd, ch1, ch2 and layout. They use only the public API, as any other plugin would."""
