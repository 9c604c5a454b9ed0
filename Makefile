# Each part of the product keeps its rules in mk/. A target followed by ## shows in `make help`.

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c

BUILD := $(CURDIR)/build
JOBS ?= $(shell nproc)
C_WARNINGS := -Wall -Wextra -Werror
# Toolchains and Debian's sources, shared by every checkout of one user.
export ICEFIELD_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/icefield

.PHONY: all help clean test test-needs

all: ## Build everything, and leave the command at build/bin/icefield

# Every other part may use what these define.
FOUNDATION := mk/python.mk mk/native.mk mk/micropython.mk mk/adapter.mk
include $(FOUNDATION) $(filter-out $(FOUNDATION),$(sort $(wildcard mk/*.mk)))

test: all test-needs ## Set up and run all tests (TESTS="-k name" picks some)
	$(PYTHON) -m pytest $(TESTS)

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 18

clean: ## Remove build/ (the per-user cache stays)
	rm -rf $(BUILD)
