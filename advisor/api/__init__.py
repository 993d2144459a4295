"""The public functions. Each reads its input, runs a deciding layer, and has the result put into words.

Beside each is a function that starts from a loaded Study, for the web service and the plugin check.
"""
