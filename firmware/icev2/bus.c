#include "icev2/bus_api.h"

#include "switch/bus.h"

uint32_t icss_bus_read(struct icss_bus *bus, uint32_t address)
{
    return bus->read(bus, address);
}

void icss_bus_write(struct icss_bus *bus, uint32_t address, uint32_t value)
{
    bus->write(bus, address, value);
}
