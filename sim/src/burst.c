/* The instructions that move runs of bytes: loads, stores and MVIx. */

#include <string.h>

#include "board.h"

#define R1_FIRST_BYTE WORD_BYTES
#define R31_FIRST_BYTE (R31 * WORD_BYTES)

enum pointer_mode {
    MODE_DIRECT,
    MODE_POINTER,
    MODE_POST_INCREMENT,
    MODE_PRE_DECREMENT,
};

bool burst_span(struct core *core, const struct instruction *instruction, struct span *span)
{
    *span = (struct span){instruction->first_byte, instruction->length_field + 1u};
    if (UNLIKELY(instruction->length_field >= FIRST_LENGTH_IN_R0)) {
        struct span count = {instruction->length_field - FIRST_LENGTH_IN_R0, 1};
        undefined_forbid(core, count, "a length");
        span->length = *core_bytes(core, count);
    }
    if (UNLIKELY(span->length == 0 || span->first + span->length > REGISTER_FILE_BYTES)) {
        board_violate(core->board, SIM_RULE_INSTRUCTION, "a burst %s",
                      span->length == 0 ? "of no bytes" : "runs past R31");
        return false;
    }
    return true;
}

static uint32_t registers_of(struct span span)
{
    uint32_t last = (span.first + span.length - 1) / WORD_BYTES;
    return (UINT32_MAX >> (R31 - last)) & (UINT32_MAX << span.first / WORD_BYTES);
}

void burst_wrote(struct core *core, struct span span, uint64_t ready)
{
    uint32_t written = registers_of(span);
    if (UNLIKELY(written & core->undefined_registers)) {
        undefined_mark(core, span, false);
    }
    if (written & MULTIPLIER_FACTORS) {
        multiplier_factors_changed(core, ready);
    }
    if (UNLIKELY(written & BIT(R31))) {
        board_violate(core->board, SIM_RULE_NOT_MODELLED, "a burst into R31 is not modelled");
    }
}

uint32_t burst_load(struct core *core, const struct instruction *instruction, uint32_t address)
{
    struct span span;
    if (!burst_span(core, instruction, &span)) {
        return 1;
    }
    uint32_t cycles = bus_load(core, address, core_bytes(core, span), span.length);
    burst_wrote(core, span, core->cycle + cycles);
    return cycles;
}

static void refresh_r31_within(struct core *core, struct span span)
{
    if (UNLIKELY(span.first + span.length > R31_FIRST_BYTE)) {
        core->context.registers[R31] = core_read_r31(core);
    }
}

uint32_t burst_store(struct core *core, const struct instruction *instruction, uint32_t address)
{
    struct span span;
    if (!burst_span(core, instruction, &span)) {
        return 1;
    }
    refresh_r31_within(core, span);
    /* Saving an undefined register is harmless, and compiled code does it. */
    if (UNLIKELY(registers_of(span) & core->undefined_registers) && !bus_is_ram(address)) {
        undefined_forbid(core, span, "a peripheral's new value");
    }
    return bus_store(core, address, core_bytes(core, span), span.length);
}

/* Finds one operand of MVIx, and moves its pointer (PRU Reference Guide 5.3.4.2.3). */
static bool locate(struct core *core, uint32_t bits, enum pointer_mode mode, uint32_t size,
                   struct span *span)
{
    struct operand operand = operand_decode(bits);
    struct span named = {operand.index * WORD_BYTES + operand.shift / 8u,
                         __builtin_popcount(operand.mask) / 8u};
    if (mode == MODE_DIRECT) {
        *span = named;
        return true;
    }
    if (named.length != 1 || named.first - R1_FIRST_BYTE >= WORD_BYTES) {
        return false;
    }
    undefined_forbid(core, named, "a pointer");
    uint8_t *pointer = core_bytes(core, named);
    *pointer -= mode == MODE_PRE_DECREMENT ? size : 0;
    *span = (struct span){*pointer, size};
    *pointer += mode == MODE_POST_INCREMENT ? size : 0;
    return span->first + size <= REGISTER_FILE_BYTES;
}

void burst_move_indirect(struct core *core, const struct instruction *instruction)
{
    uint32_t word = instruction->word;
    uint32_t size = BIT(FIELD(word, 17, 16));
    struct span from, to;
    if (size > WORD_BYTES || !locate(core, word >> 8, FIELD(word, 22, 21), size, &from) ||
        !locate(core, word, FIELD(word, 24, 23), size, &to)) {
        board_violate(core->board, SIM_RULE_INSTRUCTION, "MVIx with a bad size or pointer");
        return;
    }
    from.length = (uint32_t)earlier(from.length, size);
    refresh_r31_within(core, from);
    uint32_t value = 0;
    memcpy(&value, core_bytes(core, from), from.length);
    if (to.first >= R31_FIRST_BYTE) {
        undefined_forbid(core, from, "a command");
        uint32_t command = 0;
        memcpy((uint8_t *)&command + (to.first - R31_FIRST_BYTE), &value, to.length);
        core_write_r31(core, command);
        return;
    }
    bool undefined = registers_of(from) & core->undefined_registers && undefined_in(core, from);
    memcpy(core_bytes(core, to), &value, to.length);
    burst_wrote(core, to, core->cycle + 1);
    if (undefined) {
        undefined_mark(core, to, true);
    }
}
