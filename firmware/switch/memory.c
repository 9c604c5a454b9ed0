#include "switch/memory.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the map's records are copied whole");

void bus_read_bytes(struct icss_bus *bus, uint32_t address, void *data, uint32_t size)
{
    uint8_t *bytes = data;
    for (; size >= WORD_BYTES; size -= WORD_BYTES, bytes += WORD_BYTES, address += WORD_BYTES) {
        const uint32_t word = bus_read(bus, address);
        memcpy(bytes, &word, WORD_BYTES);
    }
    if (size > 0) {
        const uint32_t word = bus_read(bus, address);
        memcpy(bytes, &word, size);
    }
}

void bus_write_bytes(struct icss_bus *bus, uint32_t address, const void *data, uint32_t size)
{
    const uint8_t *bytes = data;
    uint32_t word;
    for (; size >= WORD_BYTES; size -= WORD_BYTES, bytes += WORD_BYTES, address += WORD_BYTES) {
        memcpy(&word, bytes, WORD_BYTES);
        bus_write(bus, address, word);
    }
    if (size > 0) {
        word = 0;
        memcpy(&word, bytes, size);
        bus_write(bus, address, word);
    }
}

void bus_clear(struct icss_bus *bus, uint32_t address, uint32_t size)
{
    for (uint32_t offset = 0; offset < size; offset += WORD_BYTES) {
        bus_write(bus, address + offset, 0);
    }
}
