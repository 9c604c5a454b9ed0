# The virtual board: every build of the native library carries the simulator. On armhf it stands in
# for the PRU-ICSS that QEMU lacks.

NATIVE_CFLAGS += -Isim/include

$(eval $(call sim_library,armhf,arm-linux-gnueabihf-))

$(foreach target,host armhf, \
    $(eval $(BUILD)/$(target)/libicefield.a: $(BUILD)/$(target)/icefield_sim.o) \
    $(eval $(BUILD)/$(target)/objects/boards/virtual/board.o: $(MEMORY_MAP_HEADER)))
