#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "common/clock.h"
#include "host/event_api.h"

int64_t event_clock_ms(void)
{
    return monotonic_ns() / NS_PER_MS;
}

void event_close(int32_t fd)
{
    close(fd);
}

const char *event_error_text(int32_t number)
{
    return strerror(number);
}

result_t event_set_create(void)
{
    return result_of(epoll_create1(EPOLL_CLOEXEC));
}

result_t event_set_watch(int32_t set_fd, int32_t fd, bool for_writing)
{
    struct epoll_event event = {.events = for_writing ? EPOLLOUT : EPOLLIN, .data.fd = fd};
    const result_t added = result_of(epoll_ctl(set_fd, EPOLL_CTL_ADD, fd, &event));
    return added == -EEXIST ? result_of(epoll_ctl(set_fd, EPOLL_CTL_MOD, fd, &event)) : added;
}

void event_set_forget(int32_t set_fd, int32_t fd)
{
    epoll_ctl(set_fd, EPOLL_CTL_DEL, fd, NULL);
}

int32_t event_set_next(int32_t set_fd)
{
    struct epoll_event event;
    return epoll_wait(set_fd, &event, 1, 0) == 1 ? event.data.fd : -1;
}

result_t event_timer_create(void)
{
    return result_of(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK));
}

result_t event_timer_arm(int32_t fd, int64_t deadline_ms)
{
    struct itimerspec setting = {0};
    if (deadline_ms >= 0) {
        setting.it_value = timespec_of(deadline_ms * NS_PER_MS);
    }
    return result_of(timerfd_settime(fd, TFD_TIMER_ABSTIME, &setting, NULL));
}

result_t event_flag_create(void)
{
    return result_of(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
}

void event_flag_clear(int32_t fd)
{
    eventfd_t count;
    eventfd_read(fd, &count);
}

// Signal handlers are per process, so this state is too.
static struct {
    int32_t flag_fd;
    uint32_t grace_s;
    volatile sig_atomic_t requested;
    struct sigaction previous_interrupt;
    struct sigaction previous_terminate;
} stop;

static void request_stop(int signal_number)
{
    (void)signal_number;
    const int32_t saved_errno = errno;
    if (!stop.requested) {
        stop.requested = true;
        alarm(stop.grace_s); // for a task that never yields
    }
    eventfd_write(stop.flag_fd, 1);
    errno = saved_errno;
}

void event_catch_stop_signals(int32_t flag_fd, uint32_t grace_s)
{
    stop.flag_fd = flag_fd;
    stop.grace_s = grace_s;
    stop.requested = false;
    const struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, &stop.previous_interrupt);
    sigaction(SIGTERM, &action, &stop.previous_terminate);
}

void event_release_stop_signals(void)
{
    sigaction(SIGINT, &stop.previous_interrupt, NULL);
    sigaction(SIGTERM, &stop.previous_terminate, NULL);
    if (stop.requested) {
        alarm(0);
    }
}
