// Headers: RFC 768, 791, 8200 and 9293. The checksum: RFC 1071.
#include "offload.h"

#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <stddef.h>
#include <string.h>

#include "common/big_endian.h"

enum {
    SEGMENTED_UDP = 5, // VIRTIO_NET_HDR_GSO_UDP_L4, which older headers lack
    TAG_BYTES = 4,
    TCP_SIZE_OFFSET = 12,
    TCP_FLAGS_OFFSET = 13,
    TCP_CONGESTION_WINDOW_REDUCED = 0x80,
};

// Offsets into the frame.
struct layout {
    uint32_t network;
    uint32_t transport;
    uint32_t payload;
    bool is_ipv4;
    bool is_tcp;
};

static uint16_t folded(uint32_t sum)
{
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)(sum + (sum >> 16));
}

static uint16_t sum_of(const uint8_t *bytes, uint32_t size)
{
    uint32_t sum = size % 2 ? bytes[size - 1] << 8 : 0;
    for (uint32_t i = 0; i + 1 < size; i += 2) {
        sum += get_be16(bytes + i);
    }
    return folded(sum);
}

// The checksum's field holds the sum of the pseudo-header.
static void complete_checksum(const struct virtio_net_hdr *work, uint8_t *frame, uint32_t size)
{
    const uint32_t field = work->csum_start + work->csum_offset;
    if (work->flags & VIRTIO_NET_HDR_F_NEEDS_CSUM && field + sizeof(uint16_t) <= size) {
        const uint16_t checksum = ~sum_of(frame + work->csum_start, size - work->csum_start);
        put_be16(frame + field, checksum != 0 ? checksum : UINT16_MAX); // to UDP, 0 means none
    }
}

static bool read_layout(const struct packet *packet, struct layout *layout)
{
    const uint8_t kind = packet->work.gso_type & ~VIRTIO_NET_HDR_GSO_ECN;
    layout->is_tcp = kind == VIRTIO_NET_HDR_GSO_TCPV4 || kind == VIRTIO_NET_HDR_GSO_TCPV6;
    layout->transport = packet->work.csum_start;
    if ((!layout->is_tcp && kind != SEGMENTED_UDP) || packet->work.gso_size == 0 ||
        !(packet->work.flags & VIRTIO_NET_HDR_F_NEEDS_CSUM)) {
        return false;
    }
    layout->network = ETH_HLEN;
    while (layout->network < layout->transport &&
           get_be16(packet->bytes + layout->network - ETHER_TYPE_LEN) == ETHERTYPE_VLAN) {
        layout->network += TAG_BYTES;
    }
    layout->is_ipv4 = get_be16(packet->bytes + layout->network - ETHER_TYPE_LEN) == ETHERTYPE_IP;
    const uint32_t tcp_size = (packet->bytes[layout->transport + TCP_SIZE_OFFSET] >> 4) * 4;
    layout->payload = layout->transport + (layout->is_tcp ? tcp_size : sizeof(struct udphdr));
    const uint32_t ip_size = layout->is_ipv4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
    return layout->network + ip_size <= layout->transport &&
           (!layout->is_tcp || tcp_size >= sizeof(struct tcphdr)) &&
           layout->payload < packet->size &&
           layout->payload + packet->work.gso_size <= OFFLOAD_MAX_FRAME_BYTES;
}

// The result is the sum of both addresses.
static uint16_t mend_ip(const struct layout *layout, uint8_t *frame, uint32_t size, uint32_t index)
{
    uint8_t *ip = frame + layout->network;
    const uint16_t length = size - layout->network;
    if (!layout->is_ipv4) {
        put_be16(ip + offsetof(struct ip6_hdr, ip6_plen), length - sizeof(struct ip6_hdr));
        return sum_of(ip + offsetof(struct ip6_hdr, ip6_src), 2 * sizeof(struct in6_addr));
    }
    uint8_t *id = ip + offsetof(struct iphdr, id);
    uint8_t *checksum = ip + offsetof(struct iphdr, check);
    put_be16(ip + offsetof(struct iphdr, tot_len), length);
    put_be16(id, get_be16(id) + index);
    put_be16(checksum, 0);
    put_be16(checksum, ~sum_of(ip, layout->transport - layout->network));
    return sum_of(ip + offsetof(struct iphdr, saddr), 2 * sizeof(struct in_addr));
}

static void mend_tcp(uint8_t *tcp, uint32_t bytes_before, bool is_last)
{
    uint8_t *sequence = tcp + offsetof(struct tcphdr, seq);
    put_be32(sequence, get_be32(sequence) + bytes_before);
    tcp[TCP_FLAGS_OFFSET] &= ~((is_last ? 0 : TH_FIN | TH_PUSH) |
                               (bytes_before == 0 ? 0 : TCP_CONGESTION_WINDOW_REDUCED));
}

static uint32_t next_segment(struct packet *packet, const struct layout *layout, uint8_t *frame)
{
    const uint32_t start = packet->done > 0 ? packet->done : layout->payload;
    const uint32_t left = packet->size - start;
    const uint32_t taken = left < packet->work.gso_size ? left : packet->work.gso_size;
    const uint32_t size = layout->payload + taken;
    memcpy(frame, packet->bytes, layout->payload);
    memcpy(frame + layout->payload, packet->bytes + start, taken);
    packet->done = start + taken;

    const uint32_t bytes_before = start - layout->payload;
    const uint32_t addresses = mend_ip(layout, frame, size, bytes_before / packet->work.gso_size);
    uint8_t *transport = frame + layout->transport;
    const uint16_t length = size - layout->transport;
    if (layout->is_tcp) {
        mend_tcp(transport, bytes_before, taken == left);
    } else {
        put_be16(transport + offsetof(struct udphdr, len), length);
    }
    put_be16(transport +
                 (layout->is_tcp ? offsetof(struct tcphdr, check) : offsetof(struct udphdr, check)),
             folded(addresses + length + (layout->is_tcp ? IPPROTO_TCP : IPPROTO_UDP)));
    return size;
}

uint32_t offload_next_frame(struct packet *packet, uint8_t frame[OFFLOAD_MAX_FRAME_BYTES])
{
    if (packet->done == packet->size) {
        return 0;
    }
    uint32_t size = 0;
    struct layout layout;
    if (packet->work.gso_type != VIRTIO_NET_HDR_GSO_NONE) {
        size = read_layout(packet, &layout) ? next_segment(packet, &layout, frame) : 0;
    } else if (packet->size <= OFFLOAD_MAX_FRAME_BYTES) {
        size = packet->done = packet->size;
        memcpy(frame, packet->bytes, size);
    }
    if (size == 0) {
        packet->done = packet->size;
    }
    complete_checksum(&packet->work, frame, size);
    return size;
}
