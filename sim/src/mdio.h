/* The MDIO controller (TRM 14.5.10). */

#ifndef SIM_MDIO_H
#define SIM_MDIO_H

#include "common.h"

#define MDIO_CHANNELS 2u

struct mdio {
    uint32_t control;
    uint32_t alive;
    uint32_t polled_links;
    uint32_t link;
    uint32_t link_changes;
    uint32_t accesses_done;
    uint32_t access_mask;
    uint32_t access[MDIO_CHANNELS];
    uint32_t select[MDIO_CHANNELS];
    uint32_t busy_channel;
};

void mdio_reset(struct sim_board *board);
bool mdio_read(struct sim_board *board, uint32_t offset, uint32_t *value);
bool mdio_write(struct sim_board *board, uint32_t offset, struct write write);
void mdio_link_changed(struct sim_board *board);
void mdio_finish_access(struct sim_board *board);
void mdio_finish_poll(struct sim_board *board);

#endif
