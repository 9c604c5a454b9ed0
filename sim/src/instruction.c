#include "instruction.h"

enum format {
    FORMAT_ALU,
    FORMAT_OTHER,
    FORMAT_BRANCH_LOW,
    FORMAT_BRANCH_HIGH,
    FORMAT_CONSTANT_BURST,
    FORMAT_BIT_BRANCH = 6,
    FORMAT_REGISTER_BURST,
};

enum other_operation {
    OTHER_JMP,
    OTHER_JAL,
    OTHER_LDI,
    OTHER_LMBD,
    OTHER_HALT = 5,
    OTHER_MVI,
    OTHER_TRANSFER,
    OTHER_LOOP,
    OTHER_SLP = 15,
};

#define IMMEDIATE_BIT BIT(24)
#define LOAD_BIT BIT(28)
#define STATUS_TRANSFER_BIT BIT(14)
#define INTERRUPTIBLE_LOOP_BIT BIT(15)
#define BRANCH_OFFSET_SIGN BIT(9)
#define FIELD_WHOLE_REGISTER 7u

static const struct operand absent = {0, ZERO_REGISTER, 0};

struct operand operand_decode(uint32_t bits)
{
    static const uint8_t shifts[] = {0, 8, 16, 24, 0, 8, 16, 0};
    static const uint32_t masks[] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFFFFFF};
    uint32_t field = FIELD(bits, 7, 5);
    return (struct operand){masks[field], FIELD(bits, 4, 0), shifts[field]};
}

static void decode_second(struct instruction *out, uint32_t lowest_immediate_bit)
{
    if (out->word & IMMEDIATE_BIT) {
        out->immediate = FIELD(out->word, 23, lowest_immediate_bit);
    } else {
        out->second = operand_decode(out->word >> 16);
    }
}

static void decode_three_operands(struct instruction *out, enum operation operation)
{
    out->operation = operation;
    out->result = operand_decode(out->word);
    out->first = operand_decode(out->word >> 8);
    if (operation != OP_NOT) {
        decode_second(out, 16);
    }
    if (operation == OP_SET && out->first.index == R31) {
        out->first = absent; /* it reads as 0 (5.3.4.1.16) */
    }
}

static void decode_branch(struct instruction *out, enum operation operation, uint32_t pc)
{
    uint32_t offset = FIELD(out->word, 26, 25) << 8 | FIELD(out->word, 7, 0);
    out->operation = operation;
    out->target = pc + (offset ^ BRANCH_OFFSET_SIGN) - BRANCH_OFFSET_SIGN;
    out->condition = FIELD(out->word, 29, 27);
    if (operation != OP_BRANCH || out->condition != (IF_LESS | IF_EQUAL | IF_GREATER)) {
        out->first = operand_decode(out->word >> 8);
        decode_second(out, 16);
    }
}

static void decode_burst(struct instruction *out, enum operation operation, uint32_t length_field)
{
    out->operation = operation;
    out->flags = FLAG_SHARED;
    out->first_byte = FIELD(out->word, 4, 0) * WORD_BYTES + FIELD(out->word, 6, 5);
    out->length_field = length_field;
}

static void decode_memory_burst(struct instruction *out, enum operation load, enum operation store)
{
    uint32_t word = out->word;
    uint32_t length_field = FIELD(word, 27, 25) << 4 | FIELD(word, 15, 13) << 1 | FIELD(word, 7, 7);
    decode_burst(out, word & LOAD_BIT ? load : store, length_field);
    decode_second(out, 16);
    if (load == OP_LBCO) {
        out->target = FIELD(word, 12, 8);
    } else {
        out->first = operand_decode(FIELD_WHOLE_REGISTER << 5 | FIELD(word, 12, 8));
    }
}

static void decode_transfer(struct instruction *out)
{
    static const enum operation operations[] = {OP_ILLEGAL, OP_XIN, OP_XOUT, OP_XCHG};
    enum operation operation =
        out->word & STATUS_TRANSFER_BIT ? OP_STATUS_TRANSFER : operations[FIELD(out->word, 24, 23)];
    decode_burst(out, operation, FIELD(out->word, 13, 7));
    out->target = FIELD(out->word, 22, 15);
}

static void decode_loop(struct instruction *out, uint32_t pc)
{
    out->operation = out->word & INTERRUPTIBLE_LOOP_BIT ? OP_ILOOP : OP_LOOP;
    out->target = pc + FIELD(out->word, 7, 0);
    decode_second(out, 16);
    out->second.mask &= 0xFFFF;
    if (out->word & IMMEDIATE_BIT) {
        out->immediate++;
    }
}

static void decode_shared(struct instruction *out, enum operation operation)
{
    out->operation = operation;
    out->flags = FLAG_SHARED;
}

static void decode_other(struct instruction *out, uint32_t pc)
{
    switch (FIELD(out->word, 28, 25)) {
    case OTHER_JMP:
        out->operation = OP_JMP;
        decode_second(out, 8);
        break;
    case OTHER_JAL:
        out->operation = OP_JAL;
        out->result = operand_decode(out->word);
        decode_second(out, 8);
        break;
    case OTHER_LDI:
        out->operation = OP_LDI;
        out->result = operand_decode(out->word);
        out->immediate = FIELD(out->word, 23, 8);
        break;
    case OTHER_LMBD:
        decode_three_operands(out, OP_LMBD);
        break;
    case OTHER_HALT:
        decode_shared(out, OP_HALT);
        break;
    case OTHER_MVI:
        decode_shared(out, OP_MVI);
        break;
    case OTHER_TRANSFER:
        decode_transfer(out);
        break;
    case OTHER_LOOP:
        decode_loop(out, pc);
        break;
    case OTHER_SLP:
        decode_shared(out, OP_SLP);
        break;
    }
}

static uint32_t register_bit(struct operand operand)
{
    return operand.index == ZERO_REGISTER ? 0 : BIT(operand.index);
}

static void classify(struct instruction *out)
{
    uint32_t sources = register_bit(out->first) | register_bit(out->second);
    uint32_t result = register_bit(out->result);
    out->registers = sources | result;
    out->flags |= FLAG_ANY_INSTRUCTION;
    if (out->registers & BIT(R31)) {
        out->flags |= FLAG_SHARED;
    }
    if (sources & BIT(R31)) {
        out->flags |= FLAG_READS_R31;
    }
    if (result & (BIT(R31) | MULTIPLIER_FACTORS)) {
        out->flags |= FLAG_SPECIAL_RESULT;
    }
}

struct instruction instruction_decode(uint32_t word, uint32_t pc)
{
    static const enum operation bit_branches[] = {OP_ILLEGAL, OP_QBBC, OP_QBBS, OP_ILLEGAL};
    struct instruction out = {
        .operation = OP_ILLEGAL,
        .result = absent,
        .first = absent,
        .second = absent,
        .word = word,
    };
    switch (FIELD(word, 31, 29)) {
    case FORMAT_ALU:
        decode_three_operands(&out, OP_ADD + FIELD(word, 28, 25));
        break;
    case FORMAT_OTHER:
        decode_other(&out, pc);
        break;
    case FORMAT_BRANCH_LOW:
    case FORMAT_BRANCH_HIGH:
        decode_branch(&out, OP_BRANCH, pc);
        break;
    case FORMAT_BIT_BRANCH:
        decode_branch(&out, bit_branches[FIELD(word, 28, 27)], pc);
        break;
    case FORMAT_CONSTANT_BURST:
        decode_memory_burst(&out, OP_LBCO, OP_SBCO);
        break;
    case FORMAT_REGISTER_BURST:
        decode_memory_burst(&out, OP_LBBO, OP_SBBO);
        break;
    }
    classify(&out);
    return out;
}
