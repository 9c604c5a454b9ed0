// Datagrams on a non-blocking socket. Addresses and ports are in host order.
#pragma once

#include <netinet/in.h>

#include "common/result.h"

enum {
    DSCP_SHIFT = 2
}; // within the IP header's TOS byte

struct udp_source {
    uint32_t address;
    uint16_t port;
};

struct udp_destination {
    uint32_t address;
    uint16_t port;
    uint8_t dscp;
    uint8_t ttl; // 0 for the system's
};

static inline struct sockaddr_in socket_address(uint32_t address, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

// The datagram's size; EAGAIN if there is none; EMSGSIZE if it was too long and has been dropped.
result_t udp_receive(int32_t fd, struct udp_source *source, uint8_t *buffer, uint32_t buffer_size);
result_t udp_send(int32_t fd, const struct udp_destination *destination, const uint8_t *data,
                  uint32_t data_size);
