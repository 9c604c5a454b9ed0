/* The memory map (TRM 4.3), the RAMs, and what an access costs. */

#ifndef SIM_BUS_H
#define SIM_BUS_H

#include "core.h"

#define DRAM_BYTES 0x2000u
#define SHARED_RAM_BYTES 0x3000u
#define OCMC_BYTES 0x10000u
#define MEMORY_BYTES (CORE_COUNT * DRAM_BYTES + SHARED_RAM_BYTES + OCMC_BYTES)

/* All RAMs, one after another. */
struct memory {
    uint8_t bytes[MEMORY_BYTES];
    bool written[MEMORY_BYTES];
};

void memory_reset(struct memory *memory);

/* Addresses are as a core sees them. Accesses return the cycles that they take. */
bool bus_is_ram(uint32_t address);
uint32_t bus_load(struct core *core, uint32_t address, uint8_t *to, uint32_t length);
uint32_t bus_store(struct core *core, uint32_t address, const uint8_t *from, uint32_t length);

#endif
