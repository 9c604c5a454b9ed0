// Standard output and standard error, written without ever waiting for whoever reads them.
#pragma once

#include "common/result.h"

// Put /dev/null in place of closed ones, or a socket would get such a number and be printed to.
void output_fill_closed(void);
// A descriptor of our own for `fd`.
result_t output_open(int32_t fd);
// How many bytes were taken, which is 0 while the reader is behind.
result_t output_write(int32_t fd, const uint8_t *data, uint32_t data_size);
