# The `icefield` command and all that the linux board needs. Nothing here waits for the PRU.

ICEFIELD := $(BUILD)/bin/icefield

.PHONY: adapter run wheel

all: adapter
adapter: $(ICEFIELD) $(MICROPYTHON) $(CPYTHON_BINDING)

$(ICEFIELD): mk/adapter.mk $(VENV_READY)
	@mkdir -p $(@D)
	@printf '%s\n' '#!/bin/sh' \
	    'export ICEFIELD_MICROPYTHON="$${ICEFIELD_MICROPYTHON:-$(MICROPYTHON)}"' \
	    'export ICEFIELD_FIRMWARE="$${ICEFIELD_FIRMWARE:-$(BUILD)/pru}"' \
	    'export ICEFIELD_COMMAND="$$0"' \
	    'exec "$(PYTHON)" -P -m icefield_tools "$$@"' > $@
	@chmod +x $@

run: adapter ## Start the demo device on loopback (ARGS="device.py --address A" for another)
	@exec $(ICEFIELD:$(CURDIR)/%=%) run $(ARGS)

wheel: $(VENV_READY) ## Build a wheel for CPython in dist/
	$(PYTHON) -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .
