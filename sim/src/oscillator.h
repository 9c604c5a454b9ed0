/* A board's 200 MHz clock, against the simulation's true time in picoseconds. */

#ifndef SIM_OSCILLATOR_H
#define SIM_OSCILLATOR_H

#include "common.h"

#define CYCLE_PS 5000u
#define CYCLE_NS (CYCLE_PS / PS_PER_NS)

/* The period, with a 32-bit binary fraction. */
struct oscillator {
    uint32_t period_ps;
    uint32_t fraction;
    double cycles_per_ps;
};

static inline struct oscillator oscillator_with_error(int32_t ppb)
{
    double period_ps = CYCLE_PS / (1 + ppb * 1e-9);
    uint32_t whole = (uint32_t)period_ps;
    return (struct oscillator){whole, (uint32_t)((period_ps - whole) * 0x1p32), 1 / period_ps};
}

static inline uint64_t oscillator_time_ps(const struct oscillator *clock, uint64_t cycle)
{
    if (cycle == NEVER) {
        return NEVER;
    }
    uint64_t high = (cycle >> 32) * clock->fraction;
    uint64_t low = (cycle & UINT32_MAX) * clock->fraction >> 32;
    return cycle * clock->period_ps + high + low;
}

/* The first cycle that does not begin before `time_ps`. */
static inline uint64_t oscillator_cycle_at(const struct oscillator *clock, uint64_t time_ps)
{
    if (clock->period_ps == CYCLE_PS && clock->fraction == 0) {
        return (time_ps + CYCLE_PS - 1) / CYCLE_PS;
    }
    uint64_t cycle = (uint64_t)((double)time_ps * clock->cycles_per_ps);
    while (cycle > 0 && oscillator_time_ps(clock, cycle) >= time_ps) {
        cycle--;
    }
    while (oscillator_time_ps(clock, cycle) < time_ps) {
        cycle++;
    }
    return cycle;
}

#endif
