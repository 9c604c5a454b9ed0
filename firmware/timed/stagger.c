#include "timed/stagger.h"

#include <stdbool.h>

enum {
    MAX_ROUNDS = 32, // bounds the search, which runs under the driver's lock
    GUARD_STEPS = 4,
};

static int64_t common_divisor(int64_t a, int64_t b)
{
    return b == 0 ? a : common_divisor(b, a % b);
}

// Two periods come as near as their phases are, modulo the common divisor of their intervals.
static int64_t delay_to_clear(const struct period *ours, const struct period *other,
                              int64_t guard_ns)
{
    const int64_t cycle_ns = common_divisor(ours->interval_ns, other->interval_ns);
    if (ours->duration_ns + other->duration_ns > cycle_ns) {
        return 0;
    }
    const int64_t phase_ns = ((ours->first_ns - other->first_ns) % cycle_ns + cycle_ns) % cycle_ns;
    const int64_t free_from_ns = other->duration_ns + guard_ns;
    if (phase_ns < free_from_ns) {
        return free_from_ns - phase_ns;
    }
    const bool fits = phase_ns + ours->duration_ns + guard_ns <= cycle_ns;
    return fits ? 0 : cycle_ns - phase_ns + free_from_ns;
}

static bool move_clear(struct period *ours, const struct period *others, uint32_t other_count,
                       int64_t guard_ns)
{
    const int64_t last_ns = ours->first_ns + ours->interval_ns;
    for (uint32_t round = 0; round < MAX_ROUNDS && ours->first_ns < last_ns; round++) {
        const int64_t before_ns = ours->first_ns;
        for (uint32_t i = 0; i < other_count; i++) {
            ours->first_ns += delay_to_clear(ours, &others[i], guard_ns);
        }
        if (ours->first_ns == before_ns) {
            return true;
        }
    }
    return false;
}

int64_t stagger(struct period wanted, const struct period *others, uint32_t other_count,
                int64_t guard_ns)
{
    for (int32_t step = GUARD_STEPS; step >= 0; step--) {
        struct period moved = wanted;
        if (move_clear(&moved, others, other_count, guard_ns * step / GUARD_STEPS)) {
            return moved.first_ns;
        }
    }
    return wanted.first_ns;
}
