// Groups of GPIO lines, through Linux's character device. Bit 0 of a value is the first line.
// Failures are negative errno values.
#pragma once

#include <stdint.h>

// Returns the levels of the first `count` lines of a claimed group, all sampled together.
int32_t gpio_read(int32_t group_fd, uint32_t count);

// Drives the first `count` lines of a claimed group, all together. Returns 0.
int32_t gpio_write(int32_t group_fd, uint32_t count, uint32_t levels);
