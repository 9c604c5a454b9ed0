#include "ethernet.h"

#define POLYNOMIAL 0xEDB88320u
#define SHIFT(crc) ((crc) >> 1 ^ ((crc) & 1 ? POLYNOMIAL : 0))
#define ENTRY(nibble) SHIFT(SHIFT(SHIFT(SHIFT(nibble##u))))

static const uint32_t by_nibble[] = {
    ENTRY(0), ENTRY(1), ENTRY(2),  ENTRY(3),  ENTRY(4),  ENTRY(5),  ENTRY(6),  ENTRY(7),
    ENTRY(8), ENTRY(9), ENTRY(10), ENTRY(11), ENTRY(12), ENTRY(13), ENTRY(14), ENTRY(15),
};

uint32_t crc_add(uint32_t crc, uint8_t byte)
{
    crc ^= byte;
    crc = crc >> 4 ^ by_nibble[crc & 0xF];
    return crc >> 4 ^ by_nibble[crc & 0xF];
}
