// Words of the PRU-ICSS and its RAM by physical address, for the self-test and the REPL.
#pragma once

#include "common/result.h"

struct icss_bus;

uint32_t icss_bus_read(struct icss_bus *bus, uint32_t address);
void icss_bus_write(struct icss_bus *bus, uint32_t address, uint32_t value);
// Sleep until the host interrupt is pending, for so long at most.
result_t icss_bus_wait(struct icss_bus *bus, int64_t duration_ns);
