"""The frozen records behind the JSON. A field whose name starts with _ is for the wording, and is not in the JSON."""
