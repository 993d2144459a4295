# Short names for the tasks in .ci/dev.py, which also work without make.
PYTHON ?= python3
TASKS = demo test slow lint wheel bench reports grid faults

.PHONY: $(TASKS) ci

$(TASKS):
	@$(PYTHON) .ci/dev.py $@

ci:
	@bash .ci/run
