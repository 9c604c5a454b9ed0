#include "common/realtime_thread.h"

#include <sched.h>
#include <signal.h>

result_t realtime_thread_start(pthread_t *thread, const char *name, int32_t priority,
                               void *(*run)(void *), void *argument)
{
    sigset_t all_signals, previous;
    sigfillset(&all_signals);
    pthread_sigmask(SIG_SETMASK, &all_signals, &previous);
    int32_t error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    if (error != 0) {
        return -error;
    }
    pthread_setname_np(*thread, name);
    const struct sched_param scheduling = {.sched_priority = priority};
    return pthread_setschedparam(*thread, SCHED_FIFO, &scheduling) == 0;
}
