# The PRU firmware, and the views of the memory map that it shares with the ARM.

PRU_BUILD := $(BUILD)/pru
MEMORY_MAP_SOURCES := $(wildcard pru/memory_map/*.py)
MEMORY_MAP_HEADER := $(BUILD)/include/icss_map.h
MEMORY_MAP_ASSEMBLY := $(BUILD)/include/icss_map.inc
MEMORY_MAP_PYTHON := $(BUILD)/python/icss_map.py
PRINT_MEMORY_MAP := PYTHONPATH=pru $(PYTHON) -m memory_map

$(MEMORY_MAP_HEADER): VIEW := c
$(MEMORY_MAP_ASSEMBLY): VIEW := assembly
$(MEMORY_MAP_PYTHON): VIEW := python
$(MEMORY_MAP_HEADER) $(MEMORY_MAP_ASSEMBLY) $(MEMORY_MAP_PYTHON): $(MEMORY_MAP_SOURCES) \
        | $(VENV_READY)
	@mkdir -p $(@D)
	$(PRINT_MEMORY_MAP) $(VIEW) > $@

.PHONY: memory-map
memory-map: $(VENV_READY) ## Rewrite docs/memory-map.md from pru/memory_map/
	$(PRINT_MEMORY_MAP) markdown > docs/memory-map.md

all: $(MEMORY_MAP_HEADER) $(MEMORY_MAP_PYTHON)
