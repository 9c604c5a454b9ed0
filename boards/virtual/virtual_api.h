// The virtual board's hardware: the simulator in real time, cabled to two Linux interfaces. It runs
// inside the bus's wait, on the driver's thread.
#pragma once

#include "common/result.h"

struct icss_bus;
struct virtual_board;

struct virtual_board *virtual_create(void);
void virtual_destroy(struct virtual_board *board);
// Before the driver starts, with CAP_NET_RAW. The cable stays put if the caller changes namespace.
result_t virtual_plug(struct virtual_board *board, uint32_t port, const char *interface);
struct icss_bus *virtual_bus(struct virtual_board *board);
// Why the simulator has stopped; empty while it runs.
const char *virtual_violation(struct virtual_board *board);
