#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "host/folder_api.h"

enum {
    FILE_MODE = 0644
};

result_t folder_open_locked(const char *path)
{
    const result_t fd = result_of(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // Any other failure is a file system without locks, which is no reason to go without settings.
    if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EAGAIN) {
        close(fd);
        return -EAGAIN;
    }
    return fd;
}

bool folder_is_writable(int32_t folder_fd)
{
    return faccessat(folder_fd, ".", W_OK, 0) == 0;
}

static result_t write_and_sync(int32_t fd, const uint8_t *data, uint32_t data_size)
{
    for (uint32_t done = 0; done < data_size;) {
        const result_t size = result_of(write(fd, data + done, data_size - done));
        if (size < 0 && size != -EINTR) {
            return size;
        }
        done += size < 0 ? 0 : (uint32_t)size;
    }
    return ftruncate(fd, data_size) != 0 ? -errno : result_of(fdatasync(fd));
}

result_t folder_write_file(int32_t folder_fd, const char *name, const uint8_t *data,
                           uint32_t data_size)
{
    const bool is_new = faccessat(folder_fd, name, F_OK, 0) != 0;
    const result_t fd =
        result_of(openat(folder_fd, name, O_WRONLY | O_CREAT | O_CLOEXEC, FILE_MODE));
    if (fd < 0) {
        return fd;
    }
    const result_t result = write_and_sync(fd, data, data_size);
    close(fd);
    return result < 0 || !is_new ? result : result_of(fsync(folder_fd));
}
