/* A cable end that sends and receives whole frames. */

#ifndef SIM_TAP_H
#define SIM_TAP_H

#include "port.h"

struct tap {
    struct sim_port port; /* first, since callers know a tap by it */
    struct frame_queue outgoing;
    bool sending;
    uint32_t bytes_sent; /* of the first frame, with its preamble */
    uint64_t byte_ps;
    uint64_t position_ps; /* where the last symbol ended */
};

uint64_t tap_due_ps(const struct tap *tap);
void tap_send_until(struct tap *tap, uint64_t horizon_ps);
void tap_receive_until(struct tap *tap, uint64_t horizon_ps);
void tap_destroy(struct tap *tap);

#endif
