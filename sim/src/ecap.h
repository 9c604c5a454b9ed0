/* The eCAP (TRM 15.3), as a free-running counter and no more. */

#ifndef SIM_ECAP_H
#define SIM_ECAP_H

#include "common.h"

#define ECAP_WORDS 13u

struct ecap {
    uint32_t words[ECAP_WORDS];
    uint64_t updated_cycle;
};

bool ecap_read(struct sim_board *board, uint32_t offset, uint32_t *value);
bool ecap_write(struct sim_board *board, uint32_t offset, struct write write);

#endif
