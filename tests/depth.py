"""How many trials and examples the tests try. CI has time for a depth of 1; run a greater one before a release."""

import os

DEPTH = int(os.environ.get("ADVISOR_TEST_DEPTH", "1"))
