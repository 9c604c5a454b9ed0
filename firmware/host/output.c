// O_NONBLOCK cannot simply be set: the shell and others share these open files, and their flags.
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <unistd.h>

#include "host/output_api.h"

enum {
    FIRST_PRIVATE_FD = STDERR_FILENO + 1
};

void output_fill_closed(void)
{
    int32_t fd;
    do {
        fd = open("/dev/null", O_RDWR);
    } while (fd >= 0 && fd < FIRST_PRIVATE_FD);
    close(fd);
}

result_t output_open(int32_t fd)
{
    // A terminal polls as writable with room for a single byte, so it is opened afresh.
    const char *terminal = ttyname(fd);
    const int32_t reopened =
        terminal != NULL ? open(terminal, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC) : -1;
    return reopened >= 0 ? reopened : result_of(fcntl(fd, F_DUPFD_CLOEXEC, FIRST_PRIVATE_FD));
}

result_t output_write(int32_t fd, const uint8_t *data, uint32_t data_size)
{
    // A pipe that polls as writable has room for PIPE_BUF bytes.
    if (poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, 0) != 1) {
        return 0;
    }
    const result_t size = result_of(write(fd, data, data_size < PIPE_BUF ? data_size : PIPE_BUF));
    return size == -EAGAIN || size == -EINTR ? 0 : size;
}
