#include "transfer.h"

#include <inttypes.h>
#include <string.h>

#include "board.h"

enum device {
    ID_MULTIPLIER = 0,
    ID_SCRATCHPAD = 10,
    ID_OTHER_CORE = 14,
    ID_L2 = 20,
    ID_FILL = 254,
    ID_ZERO = 255,
};

#define MULTIPLIER_FIRST_BYTE (25 * WORD_BYTES)
#define MULTIPLIER_ACCUMULATE BIT(0)
#define MULTIPLIER_CARRY BIT(1)
#define RENDEZVOUS_TIMEOUT_CYCLES 1024u

void multiplier_factors_changed(struct core *core, uint64_t cycle)
{
    struct multiplier *unit = &core->multiplier;
    unit->stale_product = unit->product;
    unit->product = (uint64_t)core->context.registers[28] * core->context.registers[29];
    unit->product_ready = cycle + 1;
}

static void multiplier_in(struct core *core, struct span span)
{
    const struct multiplier *unit = &core->multiplier;
    bool early = !unit->accumulates && core->cycle < unit->product_ready;
    uint64_t product = unit->accumulates ? unit->sum : early ? unit->stale_product : unit->product;
    uint32_t view[] = {unit->accumulates * MULTIPLIER_ACCUMULATE | unit->carry * MULTIPLIER_CARRY,
                       (uint32_t)product, (uint32_t)(product >> 32)};
    uint32_t offset = span.first - MULTIPLIER_FIRST_BYTE;
    if (span.first < MULTIPLIER_FIRST_BYTE || offset + span.length > sizeof view) {
        board_violate(core->board, SIM_RULE_ACCESS, "the multiplier gives only R25 to R27");
        return;
    }
    if (early && offset + span.length > WORD_BYTES) {
        board_violate(core->board, SIM_RULE_TIMING, "the product is read a cycle too early");
    }
    memcpy(core_bytes(core, span), (uint8_t *)view + offset, span.length);
    burst_wrote(core, span, core->cycle + 1);
}

static void multiplier_out(struct core *core, struct span span)
{
    if (span.first > MULTIPLIER_FIRST_BYTE || span.first + span.length <= MULTIPLIER_FIRST_BYTE) {
        return;
    }
    struct multiplier *unit = &core->multiplier;
    const uint32_t *registers = core->context.registers;
    unit->accumulates = registers[25] & MULTIPLIER_ACCUMULATE;
    if (!unit->accumulates || registers[25] & MULTIPLIER_CARRY) {
        unit->sum = 0;
        unit->carry &= !(registers[25] & MULTIPLIER_CARRY);
    } else {
        unit->carry |= __builtin_add_overflow(unit->sum, unit->product, &unit->sum);
    }
}

static void exchange_with_bank(struct core *core, enum operation operation, struct bank *bank,
                               struct span span, uint32_t offset)
{
    uint8_t *registers = core_bytes(core, span);
    uint8_t outgoing[SCRATCHPAD_BYTES];
    if (operation == OP_XCHG) {
        memcpy(outgoing, registers, span.length);
    }
    if (operation != OP_XOUT) {
        if (memchr(bank->written + offset, false, span.length) != NULL) {
            board_violate(core->board, SIM_RULE_UNINITIALISED,
                          "read of scratchpad that nobody has written");
        }
        memcpy(registers, bank->bytes + offset, span.length);
        burst_wrote(core, span, core->cycle + 1);
    }
    if (operation != OP_XIN) {
        memcpy(bank->bytes + offset, operation == OP_XCHG ? outgoing : registers, span.length);
        memset(bank->written + offset, true, span.length);
    }
}

static bool use_scratchpad(struct core *core, const struct instruction *instruction,
                           struct span span)
{
    struct sim_board *board = core->board;
    struct bank *bank = &board->scratchpad.banks[instruction->target - ID_SCRATCHPAD];
    if (span.first + span.length > SCRATCHPAD_BYTES) {
        board_violate(board, SIM_RULE_ACCESS, "a scratchpad holds only R0 to R29");
        return true;
    }
    if (instruction->operation == OP_XIN) {
        board_note_read(board, SOURCE_DEVICES, DEVICE_SCRATCHPAD);
    } else if (core->cycle < bank->free_cycle) {
        return false;
    } else {
        board_will_change(board, SOURCE_DEVICES, DEVICE_SCRATCHPAD);
        bank->free_cycle = core->cycle + 1;
    }
    uint32_t shift = 0;
    if (cfg_shifts_transfers(board)) {
        undefined_forbid(core, (struct span){0, 1}, "the scratchpad's shift");
        shift = FIELD(core->context.registers[0], 4, 0) * WORD_BYTES;
    }
    uint32_t offset = (span.first + shift) % SCRATCHPAD_BYTES;
    struct span head = {span.first, (uint32_t)earlier(span.length, SCRATCHPAD_BYTES - offset)};
    exchange_with_bank(core, instruction->operation, bank, head, offset);
    if (head.length < span.length) {
        struct span wrapped = {span.first + head.length, span.length - head.length};
        exchange_with_bank(core, instruction->operation, bank, wrapped, 0);
    }
    return true;
}

static void meet(struct core *sender, struct core *receiver, const struct instruction *xin)
{
    struct span span;
    if (burst_span(receiver, xin, &span)) {
        memcpy(core_bytes(receiver, span), core_bytes(sender, span), span.length);
        burst_wrote(receiver, span, receiver->cycle + 1);
    }
}

static bool use_other_core(struct core *core, const struct instruction *instruction)
{
    struct core *other = &core->board->cores[core->number ^ 1];
    struct rendezvous *ours = &core->rendezvous;
    const struct instruction *theirs = other->rendezvous.instruction;
    board_note_activity(core->board);
    if (ours->instruction == NULL) {
        *ours = (struct rendezvous){instruction, core->cycle, false};
    }
    if (!ours->met && theirs != NULL && !other->rendezvous.met &&
        theirs->operation != instruction->operation) {
        if (instruction->operation == OP_XIN) {
            meet(other, core, instruction);
        } else {
            meet(core, other, theirs);
        }
        ours->met = other->rendezvous.met = true;
    }
    if (!ours->met && core->cycle - ours->since < RENDEZVOUS_TIMEOUT_CYCLES) {
        return false;
    }
    if (!ours->met) {
        intc_raise(core->board, EVENT_TRANSFER_TIMEOUT);
    }
    ours->instruction = NULL;
    return true;
}

bool transfer(struct core *core, const struct instruction *instruction)
{
    struct sim_board *board = core->board;
    uint32_t device = instruction->target;
    bool is_in = instruction->operation == OP_XIN;
    struct span span;
    if (!burst_span(core, instruction, &span)) {
        return true;
    }
    if (!is_in) {
        board_note_activity(board);
    }
    bool is_scratchpad = device - ID_SCRATCHPAD < SCRATCHPAD_BANKS;
    if (instruction->operation == OP_XCHG &&
        !(is_scratchpad && board->parameters->has_xchg_and_iloop)) {
        board_violate(board, SIM_RULE_INSTRUCTION, "this XCHG may not exist on the AM335x");
    } else if (device - ID_L2 < L2_BANKS) {
        (is_in ? mii_l2_in : mii_l2_out)(core, device - ID_L2, span);
    } else if (is_scratchpad) {
        return use_scratchpad(core, instruction, span);
    } else if (is_in && (device == ID_FILL || device == ID_ZERO)) {
        memset(core_bytes(core, span), device == ID_FILL ? UINT8_MAX : 0, span.length);
        burst_wrote(core, span, core->cycle + 1);
    } else if (device == ID_MULTIPLIER) {
        (is_in ? multiplier_in : multiplier_out)(core, span);
    } else if (device == ID_OTHER_CORE) {
        return use_other_core(core, instruction);
    } else {
        board_violate(board, SIM_RULE_ACCESS, "there is no transfer device %" PRIu32, device);
    }
    return true;
}
