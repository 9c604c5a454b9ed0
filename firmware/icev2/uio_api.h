// The AM335x's devices, through Linux's UIO files. Paths name /dev/uioN.
#pragma once

#include "common/result.h"

struct icss_bus;

// The silicon behind the driver's bus seam. An access that is unaligned, or outside the PRU-ICSS
// and our part of the on-chip RAM, is a bug: it ends the process with a message.
struct icss_bus *uio_bus_open(const char *icss_path, const char *ocmc_path);
void uio_bus_close(struct icss_bus *bus);

// Fill the buffer, whose size is a multiple of 4, from an aligned offset in a device's first page.
result_t uio_read(const char *path, uint32_t offset, uint8_t *buffer, uint32_t buffer_size);
