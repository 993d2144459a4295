"""One description of a trial, from a spec or from a table's columns, checked and ready for the statistics."""
