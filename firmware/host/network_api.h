// Changing Linux's network. All of this needs CAP_NET_ADMIN. Addresses are integers in host order.
#pragma once

#include "common/result.h"

// Move this thread, and those that it starts later, into a network namespace of their own. If that
// takes a user namespace, the process must have no other thread. Open sockets stay where they were.
result_t network_isolate(void);

result_t network_bring_up(const char *name);

// A non-blocking descriptor of a new TAP device, which is up and vanishes when that is closed.
result_t network_open_tap(const char *name, uint64_t mac);

// Replace the interface's IPv4 address; 0 removes it. A gateway, unless 0, becomes a default
// route that yields to any that the machine has.
result_t network_set_address(const char *name, uint32_t address, uint32_t mask, uint32_t gateway);
