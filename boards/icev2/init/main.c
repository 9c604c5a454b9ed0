// Supervision. A dead or hung application is restarted with its outputs off, while the PRUs go on
// forwarding. The hardware watchdog, whose reset does open the ring, guards only Linux and this.

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "init.h"

enum {
    POLL_MS = 100,
    SILENT_OUTPUTS_OFF_MS = 1000, // the application's heartbeat comes four times a second
    SILENT_KILL_MS = 15000,
    RESTART_PAUSE_MS = 250,
    STABLE_RUN_MS = 60000,
    FAILURES_BEFORE_RESCUE = 3, // each sooner than STABLE_RUN_MS after its start
};

typedef struct {
    pid_t pid;
    int heartbeat_fd;
} application;

static int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// Without a pipe or a process, exiting is the way out: the kernel panics and reboots.
static application start(bool rescue)
{
    int heartbeat[2];
    pid_t pid = pipe(heartbeat) < 0 ? -1 : fork();
    if (pid < 0) {
        say("cannot start the application: %s", strerror(errno));
        exit(EXIT_FAILURE);
    }
    if (pid == 0) {
        close(heartbeat[0]);
        system_pass_descriptor("heartbeat", heartbeat[1]);
        execl("/bin/micropython", "micropython", "-X", "heapsize=8M", "-m", "icefield.boards.icev2",
              rescue ? "--rescue" : NULL, NULL);
        say("cannot run /bin/micropython: %s", strerror(errno));
        _exit(EXIT_FAILURE);
    }
    close(heartbeat[1]);
    return (application){.pid = pid, .heartbeat_fd = heartbeat[0]};
}

// Returns the wait status. The application's end closes the pipe, which ends the poll at once.
static int watch(application running)
{
    int64_t heard_ms = now_ms();
    struct pollfd heartbeat = {.fd = running.heartbeat_fd, .events = POLLIN};
    int status;

    while (waitpid(running.pid, &status, WNOHANG) != running.pid) {
        char beats[64];
        hardware_feed_watchdog();
        if (poll(&heartbeat, 1, POLL_MS) > 0) {
            if (read(heartbeat.fd, beats, sizeof beats) > 0) {
                heard_ms = now_ms();
                continue;
            }
            heartbeat.fd = -1;
        }
        int64_t silent_ms = now_ms() - heard_ms;
        if (heartbeat.fd < 0 || silent_ms >= SILENT_OUTPUTS_OFF_MS) {
            hardware_outputs_off();
        }
        if (silent_ms >= SILENT_KILL_MS) {
            say("the application has been silent for %d s", SILENT_KILL_MS / 1000);
            kill(running.pid, SIGKILL);
            heard_ms = now_ms();
        }
    }
    hardware_outputs_off();
    close(running.heartbeat_fd);
    return status;
}

static void report_failure(int status)
{
    hardware_show_fault();
    if (WIFSIGNALED(status)) {
        say("the application died (%s); outputs are off", strsignal(WTERMSIG(status)));
    } else {
        say("the application failed (status %d); outputs are off", WEXITSTATUS(status));
    }
}

int main(void)
{
    system_start();
    hardware_claim();
    system_mount_card();

    for (uint32_t failures = 0;;) {
        int64_t started_ms = now_ms();
        int status = watch(start(failures >= FAILURES_BEFORE_RESCUE));
        if (status == 0 || now_ms() - started_ms >= STABLE_RUN_MS) {
            failures = 0;
        }
        if (status != 0) {
            failures++;
            report_failure(status);
            sleep_ms(RESTART_PAUSE_MS);
        }
    }
}
