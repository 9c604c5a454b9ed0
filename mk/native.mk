# The C in firmware/ and boards/virtual/: a static library, and the module icefield_native for CPython.

NATIVE_FOLDERS := $(filter-out firmware/micropython/,$(wildcard firmware/*/)) boards/virtual/
NATIVE_SOURCES := $(wildcard $(addsuffix *.c,$(NATIVE_FOLDERS)))
NATIVE_API := $(sort $(wildcard $(addsuffix *_api.h,$(NATIVE_FOLDERS))))
NATIVE_CFLAGS := -std=gnu11 -D_GNU_SOURCE -O2 -g -fPIC -pthread -Ifirmware $(C_WARNINGS)

GENERATED := $(BUILD)/python
CPYTHON_BINDING := $(GENERATED)/_icefield_cffi.abi3.so
MICROPYTHON_BINDING := $(GENERATED)/micropython_binding.c

# $(call native_library,TARGET,COMPILER_PREFIX) makes $(BUILD)/TARGET/libicefield.a.
define native_library
$(BUILD)/$(1)/objects/%.o: %.c | $(VENV_READY)
	@mkdir -p $$(@D)
	@echo "CC $$< ($(1))"
	@$(2)gcc $$(NATIVE_CFLAGS) -MMD -MP -c $$< -o $$@

$(BUILD)/$(1)/libicefield.a: $(NATIVE_SOURCES:%.c=$(BUILD)/$(1)/objects/%.o)
	@rm -f $$@
	@$(2)ar rcs $$@ $$^

-include $(NATIVE_SOURCES:%.c=$(BUILD)/$(1)/objects/%.d)
endef

$(eval $(call native_library,host,))

$(MICROPYTHON_BINDING): $(NATIVE_API) $(wildcard firmware/bindings/*.py) $(VENV_READY)
	@echo "Generating the bindings"
	@$(PYTHON) -m bindings $(GENERATED) $(NATIVE_API)

$(CPYTHON_BINDING): $(MICROPYTHON_BINDING) $(BUILD)/host/libicefield.a
	@echo "LINK $(@F)"
	@gcc $(NATIVE_CFLAGS) -shared -Wno-unused-parameter -Wno-missing-field-initializers \
	    -isystem "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
	    $(GENERATED)/cffi_binding.c $(BUILD)/host/libicefield.a -o $@
