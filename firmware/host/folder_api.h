// A folder whose files must survive a power cut. MicroPython has no flock and no fsync of a folder.
#pragma once

#include "common/result.h"

// A descriptor, with a lock that lasts until it is closed. EAGAIN if another holds the lock.
result_t folder_open_locked(const char *path);
bool folder_is_writable(int32_t folder_fd);

// Overwrite a file in place, or create it. Returns once the medium has the data.
result_t folder_write_file(int32_t folder_fd, const char *name, const uint8_t *data,
                           uint32_t data_size);
