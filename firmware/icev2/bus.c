#include "icev2/bus_api.h"

#include "common/clock.h"
#include "switch/bus.h"

uint32_t icss_bus_read(struct icss_bus *bus, uint32_t address)
{
    return bus->read(bus, address);
}

void icss_bus_write(struct icss_bus *bus, uint32_t address, uint32_t value)
{
    bus->write(bus, address, value);
}

result_t icss_bus_wait(struct icss_bus *bus, int64_t duration_ns)
{
    return bus->wait ? bus->wait(bus, NULL, 0, monotonic_ns() + duration_ns) : -ENOSYS;
}
