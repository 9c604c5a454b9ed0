// Finding a phase at which one periodic use of a wire never meets the others.
#pragma once

#include <stdint.h>

struct period {
    int64_t first_ns;
    int64_t interval_ns;
    int64_t duration_ns;
};

// The earliest time from wanted.first_ns on, within one interval, that keeps `guard_ns` clear of
// the others. It settles for a smaller guard, and then for wanted.first_ns. Intervals with too
// small a common divisor meet whatever their phases, so such others are passed over.
int64_t stagger(struct period wanted, const struct period *others, uint32_t other_count,
                int64_t guard_ns);
