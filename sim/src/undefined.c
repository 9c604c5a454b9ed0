/* Registers are undefined after power-on. Such a value may be copied and computed with, but it may
 * not steer the core, form an address or reach a peripheral. */

#include <inttypes.h>
#include <string.h>

#include "board.h"

#define JUNK 0xA5u

void undefined_reset(struct core *core)
{
    struct span all = {0, R31 * WORD_BYTES};
    memset(core_bytes(core, all), JUNK, all.length);
    undefined_mark(core, all, true);
}

static void summarise(struct core *core)
{
    uint32_t before = core->undefined_registers;
    core->undefined_registers = 0;
    for (uint32_t index = 0; index < REGISTER_COUNT; index++) {
        core->undefined_registers |= core->undefined_bits[index] != 0 ? BIT(index) : 0;
    }
    if (core->undefined_registers != before) {
        idle_forget(&core->idle);
    }
}

void undefined_mark(struct core *core, struct span span, bool undefined)
{
    memset((uint8_t *)core->undefined_bits + span.first, undefined ? UINT8_MAX : 0, span.length);
    summarise(core);
}

bool undefined_in(const struct core *core, struct span span)
{
    const uint8_t *bytes = (const uint8_t *)core->undefined_bits + span.first;
    for (uint32_t index = 0; index < span.length; index++) {
        if (bytes[index] != 0) {
            return true;
        }
    }
    return false;
}

static void report(struct core *core, uint32_t index, const char *use)
{
    board_violate(core->board, SIM_RULE_UNINITIALISED,
                  "R%" PRIu32 " is undefined, and is used as %s", index, use);
}

void undefined_forbid(struct core *core, struct span span, const char *use)
{
    if (core->undefined_registers != 0 && undefined_in(core, span)) {
        report(core, span.first / WORD_BYTES, use);
    }
}

/* The undefined bits of a result, given those of the operands. Bitwise operations are followed
 * exactly, since they are how parts of a register get their first value. */
static uint32_t spread(const struct core *core, const struct instruction *instruction,
                       uint32_t first, uint32_t second)
{
    uint32_t a = operand_read(core->context.registers, instruction->first);
    uint32_t b =
        operand_read(core->context.registers, instruction->second) | instruction->immediate;
    switch (instruction->operation) {
    case OP_AND:
        return (first | second) & (a | first) & (b | second);
    case OP_OR:
        return (first | second) & (~a | first) & (~b | second);
    case OP_XOR:
        return instruction->first.index == instruction->second.index &&
                       instruction->first.shift == instruction->second.shift &&
                       instruction->first.mask == instruction->second.mask
                   ? 0
                   : first | second;
    case OP_SET:
    case OP_CLR:
        return second != 0 ? UINT32_MAX : first & ~BIT(b % 32);
    case OP_LSL:
        return second != 0 ? UINT32_MAX : first << b % 32;
    case OP_LSR:
        return second != 0 ? UINT32_MAX : first >> b % 32;
    default:
        return (first | second) != 0 ? UINT32_MAX : 0;
    }
}

void undefined_follow(struct core *core, const struct instruction *instruction)
{
    uint32_t first = operand_read(core->undefined_bits, instruction->first);
    uint32_t second = operand_read(core->undefined_bits, instruction->second);
    if (instruction->operation == OP_QBBS || instruction->operation == OP_QBBC) {
        uint32_t bit = operand_read(core->context.registers, instruction->second);
        first &= BIT((bit | instruction->immediate) % 32);
    }
    uint32_t culprit = first != 0 ? instruction->first.index : instruction->second.index;
    if (instruction->operation >= OP_JMP && (first | second) != 0) {
        report(core, culprit,
               instruction->operation >= OP_LBBO ? "an address" : "a branch's input");
    }
    uint32_t result = spread(core, instruction, first, second) & instruction->result.mask;
    if (instruction->result.index != R31) {
        operand_write(core->undefined_bits, instruction->result, result);
        summarise(core);
    } else if (result != 0) {
        report(core, culprit, "a command");
    }
}
