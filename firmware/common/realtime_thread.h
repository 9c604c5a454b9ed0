#pragma once

#include <pthread.h>

#include "common/result.h"

// Start a thread that takes no signals, under SCHED_FIFO if the process may. The result is 1 with
// real-time priority and 0 without.
result_t realtime_thread_start(pthread_t *thread, const char *name, int32_t priority,
                               void *(*run)(void *), void *argument);
