/* Ethernet as it crosses an MII (IEEE 802.3 clauses 3 and 22). */

#ifndef SIM_ETHERNET_H
#define SIM_ETHERNET_H

#include "common.h"

#define PREAMBLE_BYTE 0x55
#define PREAMBLE_BYTES 7u
#define SFD_BYTE 0xD5
#define FCS_BYTES 4u
#define MIN_PAYLOAD_BYTES 60u
#define GAP_BITS 96u

#define CRC_INITIAL 0xFFFFFFFFu
/* What the register holds after a frame and its valid FCS. */
#define CRC_RESIDUE 0xDEBB20E3u

uint32_t crc_add(uint32_t crc, uint8_t byte);

enum symbol_kind {
    SYMBOL_START, /* TX_EN or RX_DV rises */
    SYMBOL_BYTE,
    SYMBOL_NIBBLE,
    SYMBOL_ERROR, /* a byte with RX_ER */
    SYMBOL_END,
};

/* Data is stamped with the time at which its last bit has passed. */
struct symbol {
    uint64_t time_ps;
    uint8_t kind;
    uint8_t data;
};

#endif
