// A simulated board with a cable from port to port, in its own time: where the ICEv2's self-test
// runs when there is no ICEv2.
#pragma once

#include "common/result.h"

struct icss_bus;
struct loop_bench;

// The bytes of a struct sim_parameters; none for the pessimistic ones.
struct loop_bench *loop_bench_create(const uint8_t *parameters, uint32_t parameters_size);
void loop_bench_destroy(struct loop_bench *bench);
struct icss_bus *loop_bench_bus(struct loop_bench *bench);
void loop_bench_unplug(struct loop_bench *bench);
// Let time pass. Gives the time reached.
int64_t loop_bench_run(struct loop_bench *bench, int64_t duration_ns);
bool loop_bench_interrupts(struct loop_bench *bench);
// Why the simulator has stopped; empty while it runs.
const char *loop_bench_violation(struct loop_bench *bench);
