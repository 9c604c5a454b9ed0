/* What every part of the simulator uses. */

#ifndef SIM_COMMON_H
#define SIM_COMMON_H

#include <stddef.h>

#include "icefield_sim.h"

#define NEVER UINT64_MAX
#define PS_PER_NS 1000u
#define WORD_BYTES 4u
#define CORE_COUNT 2u
#define PORT_COUNT 2u

#define BIT(number) (1u << (number))
#define FIELD(value, high, low) ((value) >> (low) & (0xFFFFFFFFu >> (31 - (high) + (low))))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "registers are copied as bytes");

static inline uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* A write to some bytes of a 32-bit register. `value` is 0 outside `mask`. */
struct write {
    uint32_t value;
    uint32_t mask;
};

static inline uint32_t merged(uint32_t old, struct write write)
{
    return (old & ~write.mask) | write.value;
}

#endif
