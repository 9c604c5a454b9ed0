/* A PRU core (TRM 4.4.1). */

#ifndef SIM_CORE_H
#define SIM_CORE_H

#include <stdio.h>

#include "idle.h"

#define IRAM_INSTRUCTIONS 2048u
#define CONSTANT_COUNT 32u
#define NO_LOOP UINT32_MAX
#define DEBUG_PLACE_BYTES 80

/* The control registers (TRM 4.5.1). */
struct control {
    uint32_t ctrl;
    uint32_t wakeup_enable;
    uint32_t block_indexes[2];
    uint32_t pointers[2];
    /* The counters, as they stood at the cycle and instruction of the last update. */
    uint32_t cycle_count;
    uint32_t stall_count;
    uint64_t updated_cycle;
    uint64_t updated_instructions;
    bool wake_forced;
};

struct multiplier {
    bool accumulates;
    bool carry;
    uint64_t sum;
    uint64_t product;
    uint64_t product_ready; /* before this cycle, XIN gets the stale one */
    uint64_t stale_product;
};

/* A transfer to or from the other core that waits for its counterpart. */
struct rendezvous {
    const struct instruction *instruction;
    uint64_t since;
    bool met;
};

/* What outlasts the board's power. */
struct debug {
    struct code_symbol *symbols;
    uint32_t symbol_count;
    FILE *trace;
    bool line_open;
    uint32_t traced_registers[REGISTER_COUNT];
};

struct core {
    struct sim_board *board;
    uint32_t number;
    bool running;
    uint32_t pc;
    uint64_t cycle; /* in which its next instruction starts */
    uint64_t due;   /* the same, or NEVER while it is halted or asleep */
    uint64_t instructions;
    uint64_t skipped_instructions;
    struct core_context context;

    /* Instructions with any of these flags or registers need more than executing. */
    uint8_t watched_flags;
    uint32_t undefined_registers;
    uint32_t undefined_bits[REGISTER_COUNT + 1];

    struct idle idle;
    struct control control;
    struct multiplier multiplier;
    struct rendezvous rendezvous;
    uint32_t constants[CONSTANT_COUNT];
    struct debug debug;
    struct instruction code[IRAM_INSTRUCTIONS];
};

/* Some bytes of the register file. */
struct span {
    uint32_t first;
    uint32_t length;
};

static inline uint8_t *core_bytes(struct core *core, struct span span)
{
    return (uint8_t *)core->context.registers + span.first;
}

/* core.c */
/* Executes until the core must wait for the other one, for a timer or for the next window. */
void core_run(struct core *core);
/* Executes an idle loop up to `until`, on behalf of whatever is acting. */
void core_replay(struct core *core, uint64_t until);
uint32_t core_read_r31(struct core *core);
void core_write_r31(struct core *core, uint32_t value);

/* burst.c. Loads and stores return the cycles that they take. */
bool burst_span(struct core *core, const struct instruction *instruction, struct span *span);
/* Bytes of the register file have been written, and can be used from cycle `ready`. */
void burst_wrote(struct core *core, struct span span, uint64_t ready);
uint32_t burst_load(struct core *core, const struct instruction *instruction, uint32_t address);
uint32_t burst_store(struct core *core, const struct instruction *instruction, uint32_t address);
void burst_move_indirect(struct core *core, const struct instruction *instruction);

/* undefined.c: registers that nobody has written since power-on. */
void undefined_reset(struct core *core);
void undefined_follow(struct core *core, const struct instruction *instruction);
void undefined_mark(struct core *core, struct span span, bool undefined);
bool undefined_in(const struct core *core, struct span span);
void undefined_forbid(struct core *core, struct span span, const char *use);

/* control.c */
void core_power_on(struct core *core, struct sim_board *board, uint32_t number);
void control_halt(struct core *core);
bool control_single_steps(const struct core *core);
/* SLP. True once the core may go on. */
bool control_sleep(struct core *core, bool wakes_on_status);
bool control_read(struct sim_board *board, uint32_t offset, uint32_t *value);
bool control_write(struct sim_board *board, uint32_t offset, struct write write);
bool iram_read(struct sim_board *board, uint32_t offset, uint32_t *value);
bool iram_write(struct sim_board *board, uint32_t offset, struct write write);

/* debug.c */
void debug_name_place(const struct core *core, uint32_t pc, char place[DEBUG_PLACE_BYTES]);
void debug_trace(struct core *core);
void debug_destroy(struct core *core);

/* Which flags of an instruction the core must look at, by its present mode. */
static inline void core_choose_watched_flags(struct core *core)
{
    bool watches_all = core->debug.trace != NULL || control_single_steps(core);
    core->watched_flags = FLAG_SHARED | (watches_all ? FLAG_ANY_INSTRUCTION : 0);
}

#endif
