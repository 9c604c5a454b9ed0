/* The subsystem's configuration registers (TRM 4.5.9). */

#ifndef SIM_CFG_H
#define SIM_CFG_H

#include "common.h"

#define CFG_WORDS 17

struct cfg {
    uint32_t words[CFG_WORDS];
    bool selects_mii[CORE_COUNT];
};

void cfg_reset(struct sim_board *board);
bool cfg_read(struct sim_board *board, uint32_t offset, uint32_t *value);
bool cfg_write(struct sim_board *board, uint32_t offset, struct write write);

bool cfg_opens_soc_bus(const struct sim_board *board);
bool cfg_routes_mii_events(const struct sim_board *board);
bool cfg_clocks_iep_from_core(const struct sim_board *board);
bool cfg_shifts_transfers(const struct sim_board *board);

#endif
