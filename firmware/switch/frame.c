#include "switch/frame.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stddef.h>

#include "common/big_endian.h"

enum {
    VLAN_ID_MASK = 0x0FFF,
    PCP_SHIFT = 5,
    DSCP_SHIFT = 2,
    HEADER_WORDS_MASK = 0x0F,
};

uint64_t mac_read(const uint8_t *octets)
{
    return (uint64_t)get_be16(octets) << 32 | get_be32(octets + 2);
}

void mac_write(uint8_t *octets, uint64_t address)
{
    put_be16(octets, (uint16_t)(address >> 32));
    put_be32(octets + 2, (uint32_t)address);
}

void frame_write_tag(uint8_t *tag, uint8_t pcp)
{
    put_be16(tag, ETHERTYPE_VLAN);
    tag[2] = (uint8_t)(pcp << PCP_SHIFT);
    tag[3] = 0;
}

static void read_ipv4(struct frame_headers *headers, const uint8_t *packet, uint32_t size)
{
    headers->is_ipv4 = true;
    headers->dscp = packet[offsetof(struct iphdr, tos)] >> DSCP_SHIFT;
    const uint32_t header_size = (packet[0] & HEADER_WORDS_MASK) * sizeof(uint32_t);
    const bool is_first_part = !(get_be16(packet + offsetof(struct iphdr, frag_off)) & IP_OFFMASK);
    if (packet[offsetof(struct iphdr, protocol)] == IPPROTO_UDP && is_first_part &&
        header_size + sizeof(struct udphdr) <= size) {
        headers->udp_port = get_be16(packet + header_size + offsetof(struct udphdr, dest));
    }
}

struct frame_headers frame_read_headers(const uint8_t *frame, uint32_t size)
{
    struct frame_headers headers = {
        .destination = mac_read(frame),
        .source = mac_read(frame + MAC_BYTES),
        .ether_type = get_be16(frame + TYPE_OFFSET),
    };
    uint32_t payload = ETHERNET_HEADER_BYTES;
    if (headers.ether_type == ETHERTYPE_VLAN && size >= payload + TAG_BYTES) {
        headers.is_tagged = true;
        headers.pcp = frame[payload] >> PCP_SHIFT;
        headers.vlan_id = get_be16(frame + payload) & VLAN_ID_MASK;
        headers.ether_type = get_be16(frame + TYPE_OFFSET + TAG_BYTES);
        payload += TAG_BYTES;
    }
    if (headers.ether_type == ETHERTYPE_IP && size >= payload + sizeof(struct iphdr)) {
        read_ipv4(&headers, frame + payload, size - payload);
    }
    return headers;
}
