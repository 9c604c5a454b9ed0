/* A simulated board as the bus of a host driver that is stepped by hand. */

#ifndef SIM_DRIVER_BUS_H
#define SIM_DRIVER_BUS_H

#include <stddef.h>

#include "icefield_sim.h"
#include "switch/bus.h"

struct driver_bus {
    struct icss_bus seam;
    struct sim_board *board;
};

static inline uint32_t driver_bus_read(struct icss_bus *seam, uint32_t address)
{
    return sim_bus_read(((struct driver_bus *)seam)->board, address);
}

static inline void driver_bus_write(struct icss_bus *seam, uint32_t address, uint32_t value)
{
    sim_bus_write(((struct driver_bus *)seam)->board, address, value);
}

static inline void driver_bus_init(struct driver_bus *bus, struct sim_board *board)
{
    *bus = (struct driver_bus){{.read = driver_bus_read, .write = driver_bus_write}, board};
}

#endif
