// Ethernet's frame check sequence (IEEE 802.3 clause 3.2.9).
#pragma once

#include <stdint.h>

// The first byte on the wire is the result's lowest.
uint32_t fcs_of(const uint8_t *frame, uint32_t size);
