"""The web page and the JSON API: parse, hand the work to a worker process, and reply."""
