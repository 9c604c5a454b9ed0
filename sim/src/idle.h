/* Skipping idle time.
 *
 * A core that comes back to the same state, having changed nothing else and read nothing that has
 * changed, will go on doing so. It is put to sleep. Just before anything that it has read changes,
 * it is moved on by whole periods of its loop and executes the remainder, so it sees the change in
 * the very cycle in which it would have seen it awake. */

#ifndef SIM_IDLE_H
#define SIM_IDLE_H

#include "instruction.h"

struct core;

/* What a core can read. Each source has 64 parts: a RAM's are its words, modulo 64. */
enum source {
    SOURCE_DRAM_0,
    SOURCE_DRAM_1,
    SOURCE_SHARED_RAM,
    SOURCE_OCMC,
    SOURCE_DEVICES,
    SOURCE_COUNT,
};

enum device_part {
    DEVICE_EVENTS = 1 << 0, /* and the next: a word of the INTC's raw status each */
    DEVICE_R31 = 1 << 2,    /* and the next, by core */
    DEVICE_L2 = 1 << 4,     /* likewise */
    DEVICE_INTC = 1 << 6,
    DEVICE_SCRATCHPAD = 1 << 7,
    DEVICE_IEP = 1 << 8,
    DEVICE_MII = 1 << 9,
    DEVICE_MDIO = 1 << 10,
    DEVICE_SETTINGS = 1 << 11,
};

#define ALL_PARTS UINT64_MAX

/* All that decides what a core does next. It is compared as bytes, so it has no padding. */
struct core_context {
    uint32_t registers[REGISTER_COUNT + 1]; /* the last is ZERO_REGISTER */
    uint32_t carry;
    uint32_t loop_start;
    uint32_t loop_end;
    uint32_t loop_count;
};

struct idle {
    uint64_t reads[SOURCE_COUNT];
    uint32_t jumps_left; /* until the next snapshot; 0 if there is none */
    uint32_t patience;
    bool asleep;
    bool catching_up;
    uint32_t pc;
    /* When the snapshot was taken. Once asleep, the length of a period. */
    uint64_t cycles;
    uint64_t instructions;
    struct core_context context;
};

static inline void idle_forget(struct idle *idle)
{
    idle->jumps_left = 0;
}

/* For every backward jump. True if the core has fallen asleep. */
bool idle_check(struct core *core);
void idle_disturb(struct core *core);

#endif
