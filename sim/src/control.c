/* A core as the bus sees it: control and debug registers (TRM 4.5.1, 4.5.2), and IRAM. */

#include <string.h>

#include "board.h"

#define CONTROL_STRIDE 0x2000u
#define IRAM_STRIDE 0x4000u

enum control_register {
    CTRL = 0x00,
    STS = 0x04,
    WAKEUP_EN = 0x08,
    CYCLE = 0x0C,
    STALL = 0x10,
    CTBIR0 = 0x20,
    CTBIR1 = 0x24,
    CTPPR0 = 0x28,
    CTPPR1 = 0x2C,
    DEBUG_REGISTERS = 0x400,
    DEBUG_CONSTANTS = 0x480,
    DEBUG_END = 0x500,
};

#define CTRL_NOT_RESET BIT(0)
#define CTRL_ENABLE BIT(1)
#define CTRL_SLEEPING BIT(2)
#define CTRL_COUNT BIT(3)
#define CTRL_SINGLE_STEP BIT(8)
#define CTRL_RUNNING BIT(15)
#define CTRL_START_PC 0xFFFF0000u

/* TRM 4.4.1.1. Entries from 24 on have programmable bits. */
static const uint32_t fixed_constants[CONSTANT_COUNT] = {
    0x00020000, 0x48040000, 0x4802A000, 0x00030000, 0x00026000, 0x48060000, 0x48030000, 0x00028000,
    0x46000000, 0x4A100000, 0x48318000, 0x48022000, 0x48024000, 0x48310000, 0x481CC000, 0x481D0000,
    0x481A0000, 0x4819C000, 0x48300000, 0x48302000, 0x48304000, 0x00032400, 0x480C8000, 0x480CA000,
    0x00000000, 0x00002000, 0x0002E000, 0x00032000, 0x00000000, 0x49000000, 0x40000000, 0x80000000,
};

#define FIRST_INDEXED_CONSTANT 24u
#define FIRST_POINTED_CONSTANT 28u

static void compute_constants(struct core *core)
{
    const struct control *control = &core->control;
    memcpy(core->constants, fixed_constants, sizeof core->constants);
    for (uint32_t entry = 0; entry < FIRST_POINTED_CONSTANT - FIRST_INDEXED_CONSTANT; entry++) {
        uint32_t shift = entry % 2 * 16;
        core->constants[FIRST_INDEXED_CONSTANT + entry] |=
            FIELD(control->block_indexes[entry / 2] >> shift, 3, 0) << 8;
        core->constants[FIRST_POINTED_CONSTANT + entry] |=
            FIELD(control->pointers[entry / 2] >> shift, 15, 0) << 8;
    }
}

void core_power_on(struct core *core, struct sim_board *board, uint32_t number)
{
    struct debug debug = core->debug;
    memset(core, 0, sizeof *core);
    core->debug = debug;
    core->board = board;
    core->number = number;
    core->due = NEVER;
    core->context.loop_end = NO_LOOP;
    core->control.ctrl = CTRL_NOT_RESET;
    undefined_reset(core);
    compute_constants(core);
    core_choose_watched_flags(core);
}

/* Both counters stop at their highest value, and while the core is halted. */
static void update_counters(struct core *core)
{
    struct control *control = &core->control;
    uint64_t now = later(core->board->now, control->updated_cycle);
    if (core->running && control->ctrl & CTRL_COUNT) {
        uint64_t cycles = now - control->updated_cycle;
        uint64_t fetches = earlier(core->instructions - control->updated_instructions, cycles);
        control->cycle_count = (uint32_t)earlier(control->cycle_count + cycles, UINT32_MAX);
        control->stall_count =
            (uint32_t)earlier(control->stall_count + cycles - fetches, UINT32_MAX);
    }
    control->updated_cycle = now;
    control->updated_instructions = core->instructions;
}

void control_halt(struct core *core)
{
    update_counters(core);
    core->control.ctrl &= ~CTRL_ENABLE;
    core->running = false;
    core->due = NEVER;
}

bool control_single_steps(const struct core *core)
{
    return core->control.ctrl & CTRL_SINGLE_STEP;
}

bool control_sleep(struct core *core, bool wakes_on_status)
{
    struct control *control = &core->control;
    bool wakes =
        control->wake_forced || (wakes_on_status && core_read_r31(core) & control->wakeup_enable);
    control->wake_forced = false;
    control->ctrl = wakes ? control->ctrl & ~CTRL_SLEEPING : control->ctrl | CTRL_SLEEPING;
    return wakes;
}

static void write_ctrl(struct core *core, uint32_t value)
{
    struct control *control = &core->control;
    control->wake_forced = control->ctrl & CTRL_SLEEPING && !(value & CTRL_SLEEPING);
    control->ctrl = (value & (CTRL_START_PC | CTRL_SINGLE_STEP | CTRL_COUNT | CTRL_ENABLE)) |
                    (value & control->ctrl & CTRL_SLEEPING) | CTRL_NOT_RESET;
    if (!(value & CTRL_NOT_RESET)) {
        core->pc = FIELD(value, 31, 16) % IRAM_INSTRUCTIONS;
        core->context.loop_end = NO_LOOP;
        core->rendezvous.instruction = NULL;
        control->ctrl &= ~CTRL_SLEEPING;
        control->wake_forced = false;
    }
    if (!(value & CTRL_ENABLE)) {
        control_halt(core);
    } else if (!core->running) {
        core->running = true;
        core->due = core->cycle = later(core->cycle, core->board->now + 1);
    }
    core_choose_watched_flags(core);
}

static bool is_halted(struct core *core, const char *what)
{
    if (core->running) {
        board_violate(core->board, SIM_RULE_ACCESS, "access to the %s of a running core", what);
    }
    return !core->running;
}

static uint32_t *plain_register(struct control *control, uint32_t offset)
{
    switch (offset) {
    case WAKEUP_EN:
        return &control->wakeup_enable;
    case CYCLE:
        return &control->cycle_count;
    case STALL:
        return &control->stall_count;
    case CTBIR0:
    case CTBIR1:
        return &control->block_indexes[(offset - CTBIR0) / WORD_BYTES];
    case CTPPR0:
    case CTPPR1:
        return &control->pointers[(offset - CTPPR0) / WORD_BYTES];
    default:
        return NULL;
    }
}

/* Brings the core that an access is for up to date. */
static struct core *addressed_core(struct sim_board *board, uint32_t *offset)
{
    struct core *core = &board->cores[*offset / CONTROL_STRIDE];
    *offset %= CONTROL_STRIDE;
    board_note_activity(board);
    idle_disturb(core);
    update_counters(core);
    return core;
}

bool control_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    struct core *core = addressed_core(board, &offset);
    const uint32_t *plain = plain_register(&core->control, offset);
    if (plain != NULL) {
        *value = *plain;
    } else if (offset == CTRL) {
        *value = core->control.ctrl | (core->running ? CTRL_RUNNING : 0);
    } else if (offset == STS) {
        *value = core->pc;
    } else if (offset < DEBUG_REGISTERS || offset >= DEBUG_END) {
        return false;
    } else if (is_halted(core, "debug registers")) {
        core->context.registers[R31] = core_read_r31(core);
        const uint32_t *words =
            offset < DEBUG_CONSTANTS ? core->context.registers : core->constants;
        *value = words[offset / WORD_BYTES % REGISTER_COUNT];
    }
    return true;
}

bool control_write(struct sim_board *board, uint32_t offset, struct write write)
{
    struct core *core = addressed_core(board, &offset);
    uint32_t *plain = plain_register(&core->control, offset);
    if (plain != NULL) {
        *plain = merged(*plain, write);
        compute_constants(core);
    } else if (offset == CTRL) {
        write_ctrl(core, merged(core->control.ctrl, write));
    } else if (offset < DEBUG_REGISTERS || offset >= DEBUG_REGISTERS + R31 * WORD_BYTES) {
        return false;
    } else if (is_halted(core, "debug registers")) {
        struct span span = {offset - DEBUG_REGISTERS, WORD_BYTES};
        uint32_t *target = &core->context.registers[span.first / WORD_BYTES];
        *target = merged(*target, write);
        burst_wrote(core, span, board->now);
    }
    return true;
}

/* NULL if nothing is there. Only the ARM reaches IRAM. */
static struct instruction *iram_word(struct sim_board *board, uint32_t offset)
{
    struct core *core = &board->cores[offset / IRAM_STRIDE];
    uint32_t pc = offset % IRAM_STRIDE / WORD_BYTES;
    if (pc >= IRAM_INSTRUCTIONS || board->actor != NULL || !is_halted(core, "IRAM")) {
        return NULL;
    }
    return &core->code[pc];
}

bool iram_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    const struct instruction *instruction = iram_word(board, offset);
    if (instruction == NULL) {
        return false;
    }
    if (instruction->operation == OP_UNLOADED) {
        board_violate(board, SIM_RULE_UNINITIALISED, "read of IRAM that nobody has loaded");
    }
    *value = instruction->word;
    return true;
}

bool iram_write(struct sim_board *board, uint32_t offset, struct write write)
{
    struct instruction *instruction = iram_word(board, offset);
    if (instruction != NULL) {
        uint32_t pc = offset % IRAM_STRIDE / WORD_BYTES;
        *instruction = instruction_decode(merged(instruction->word, write), pc);
    }
    return instruction != NULL;
}
