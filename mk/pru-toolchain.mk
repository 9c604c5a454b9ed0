# GNU binutils and GCC for the PRU, built once into the user's cache.
# `make PRU_GCC=/opt/pru/bin/pru-gcc` uses that compiler, and the binutils beside it, instead.
#
# Rules that run a tool take PRU_BINUTILS_READY or PRU_GCC_READY as a prerequisite.

ifdef PRU_GCC
PRU_TOOL_PREFIX := $(PRU_GCC:gcc=)
PRU_BINUTILS_READY :=
PRU_GCC_READY :=
else
PRU_TOOLCHAIN := $(ICEFIELD_CACHE)/pru-binutils-2.40-gcc-12.2
PRU_TOOL_PREFIX := $(PRU_TOOLCHAIN)/bin/pru-
PRU_GCC := $(PRU_TOOL_PREFIX)gcc
PRU_BINUTILS_READY := $(PRU_TOOLCHAIN)/binutils-ready
PRU_GCC_READY := $(PRU_TOOLCHAIN)/gcc-ready

$(PRU_BINUTILS_READY):
	@JOBS=$(JOBS) mk/build-pru-toolchain binutils $(PRU_TOOLCHAIN)

$(PRU_GCC_READY): $(PRU_BINUTILS_READY)
	@JOBS=$(JOBS) mk/build-pru-toolchain gcc $(PRU_TOOLCHAIN)
endif

# Tests that assemble their own programs find the tools through build/pru-tools/.
PRU_TOOL_LINKS := $(addprefix $(BUILD)/pru-tools/pru-,as ld objdump)

$(PRU_TOOL_LINKS): $(BUILD)/pru-tools/pru-%: | $(PRU_BINUTILS_READY)
	@mkdir -p $(@D)
	@ln -sf "$$(command -v $(PRU_TOOL_PREFIX)$*)" $@

# GNU's instruction simulator, which the tests hold ours against.
GNU_SIMULATOR := $(ICEFIELD_CACHE)/pru-gdb-13.1

$(GNU_SIMULATOR)/simulator-ready:
	@JOBS=$(JOBS) mk/build-pru-toolchain simulator $(GNU_SIMULATOR)

$(BUILD)/pru-tools/gnu-simulator: | $(GNU_SIMULATOR)/simulator-ready
	@mkdir -p $(@D)
	@ln -sfn $(GNU_SIMULATOR) $@

.PHONY: pru-toolchain
pru-toolchain: $(PRU_GCC_READY) ## Build the PRU assembler and compiler into the cache

test-needs: $(PRU_TOOL_LINKS) $(BUILD)/pru-tools/gnu-simulator
