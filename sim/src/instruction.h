/* PRU instructions (PRU Reference Guide 5.3.4), decoded once, when they are written to IRAM. */

#ifndef SIM_INSTRUCTION_H
#define SIM_INSTRUCTION_H

#include "common.h"

#define REGISTER_COUNT 32u
#define REGISTER_FILE_BYTES (REGISTER_COUNT * WORD_BYTES)
/* Not in the hardware: an operand that is immediate or absent reads this. */
#define ZERO_REGISTER 32u
#define R30 30u
#define R31 31u
#define MULTIPLIER_FACTORS (BIT(28) | BIT(29))

/* A burst's length field from this value on names a byte of R0. */
#define FIRST_LENGTH_IN_R0 124u

enum operation {
    OP_UNLOADED,
    /* The ALU, in the order of its encoding. */
    OP_ADD,
    OP_ADC,
    OP_SUB,
    OP_SUC,
    OP_LSL,
    OP_LSR,
    OP_RSB,
    OP_RSC,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_NOT,
    OP_MIN,
    OP_MAX,
    OP_CLR,
    OP_SET,
    OP_LDI,
    OP_LMBD,
    /* What steers the core. */
    OP_JMP,
    OP_JAL,
    OP_BRANCH,
    OP_QBBS,
    OP_QBBC,
    OP_LOOP,
    OP_ILOOP,
    /* What moves bytes. */
    OP_LBBO,
    OP_LBCO,
    OP_SBBO,
    OP_SBCO,
    OP_XIN,
    OP_XOUT,
    OP_XCHG,
    OP_MVI,
    OP_HALT,
    OP_SLP,
    OP_STATUS_TRANSFER,
    OP_ILLEGAL,
};

/* For OP_BRANCH: how the second operand compares with the first. */
enum branch_condition {
    IF_LESS = 1,
    IF_EQUAL = 2,
    IF_GREATER = 4,
};

enum instruction_flag {
    /* Sees or changes something outside the core, so it must wait for its turn. */
    FLAG_SHARED = 1 << 0,
    FLAG_READS_R31 = 1 << 1,
    /* The result goes to R31 or to a factor of the multiplier. */
    FLAG_SPECIAL_RESULT = 1 << 2,
    FLAG_ANY_INSTRUCTION = 1 << 3,
};

struct operand {
    uint32_t mask;
    uint8_t index;
    uint8_t shift;
};

struct instruction {
    uint8_t operation;
    uint8_t flags;
    uint8_t first_byte; /* of a burst, in the register file */
    uint8_t length_field;
    uint16_t immediate; /* is ORed into the second operand */
    uint16_t target;    /* of a branch or loop; a constant's or a device's number */
    uint32_t registers; /* a bit for each that the operands name */
    uint8_t condition;
    struct operand result;
    struct operand first;
    struct operand second;
    uint32_t word;
};

struct instruction instruction_decode(uint32_t word, uint32_t pc);
/* From the 3 bits that select a field and the 5 that select a register. */
struct operand operand_decode(uint32_t bits);

static inline uint32_t operand_read(const uint32_t *registers, struct operand operand)
{
    return registers[operand.index] >> operand.shift & operand.mask;
}

static inline void operand_write(uint32_t *registers, struct operand operand, uint32_t value)
{
    uint32_t kept = registers[operand.index] & ~(operand.mask << operand.shift);
    registers[operand.index] = kept | (value & operand.mask) << operand.shift;
}

#endif
