/* XIN, XOUT and XCHG, and the devices behind them (TRM 4.4.1.3, 4.4.1.4). */

#ifndef SIM_TRANSFER_H
#define SIM_TRANSFER_H

#include "core.h"

#define SCRATCHPAD_BANKS 3u
#define SCRATCHPAD_BYTES (30 * WORD_BYTES)

struct scratchpad {
    struct bank {
        uint8_t bytes[SCRATCHPAD_BYTES];
        bool written[SCRATCHPAD_BYTES];
        uint64_t free_cycle; /* the one after its last XOUT */
    } banks[SCRATCHPAD_BANKS];
};

/* R28 or R29 has a new value from `cycle` on. */
void multiplier_factors_changed(struct core *core, uint64_t cycle);
/* False if the core stalls, and must try again in the next cycle. */
bool transfer(struct core *core, const struct instruction *instruction);

#endif
