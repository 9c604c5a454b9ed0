// Groups of GPIO lines, through Linux's character device. Bit 0 of a value is the first line.
#pragma once

#include "common/result.h"

// The levels of the first `count` lines of a claimed group, all sampled together.
result_t gpio_read(int32_t group_fd, uint32_t count);

// Drive the first `count` lines of a claimed group, all together.
result_t gpio_write(int32_t group_fd, uint32_t count, uint32_t levels);
