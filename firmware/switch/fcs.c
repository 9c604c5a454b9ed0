#include "switch/fcs.h"

#include "common/little_endian.h"

#define REFLECTED_POLYNOMIAL UINT32_C(0xEDB88320)

enum {
    SLICES = sizeof(uint32_t),
    BYTE_VALUES = 256,
};

// What a byte leaves in the CRC when so many more bytes have followed it.
static uint32_t remainders[SLICES][BYTE_VALUES];

__attribute__((constructor)) static void fill_remainders(void)
{
    for (uint32_t byte = 0; byte < BYTE_VALUES; byte++) {
        uint32_t crc = byte;
        for (uint32_t following = 0; following < SLICES; following++) {
            for (uint32_t bit = 0; bit < 8; bit++) {
                crc = crc >> 1 ^ (crc & 1 ? REFLECTED_POLYNOMIAL : 0);
            }
            remainders[following][byte] = crc;
        }
    }
}

uint32_t fcs_of(const uint8_t *frame, uint32_t size)
{
    uint32_t crc = UINT32_MAX;
    for (; size >= SLICES; size -= SLICES, frame += SLICES) {
        crc ^= get_le32(frame);
        crc = remainders[3][(uint8_t)crc] ^ remainders[2][(uint8_t)(crc >> 8)] ^
              remainders[1][(uint8_t)(crc >> 16)] ^ remainders[0][crc >> 24];
    }
    for (; size > 0; size--, frame++) {
        crc = crc >> 8 ^ remainders[0][(uint8_t)crc ^ *frame];
    }
    return ~crc;
}
