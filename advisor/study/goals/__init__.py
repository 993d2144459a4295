"""What a trial is to answer."""
