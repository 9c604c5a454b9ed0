// Non-blocking IPv4 sockets, as plain descriptors. MicroPython's own lack the IP options that we
// need, and this way both interpreters run the same code. Addresses are integers in host order.
#pragma once

#include "common/result.h"

// From the stream calls, in place of a size.
enum {
    SOCKET_WOULD_BLOCK = -1,
    SOCKET_CLOSED = -2,
};

// `result` is a descriptor or a size, and is negative when there is nothing to take.
struct socket_arrival {
    int32_t result;
    uint32_t address;
    uint16_t port;
};

result_t socket_listen_tcp(uint32_t address, uint16_t port);
struct socket_arrival socket_accept(int32_t fd);
int32_t socket_receive(int32_t fd, uint8_t *buffer, uint32_t buffer_size);
int32_t socket_send(int32_t fd, const uint8_t *data, uint32_t data_size);
result_t socket_set_dscp(int32_t fd, uint8_t dscp);

// Multicast leaves by the interface that has `address`. To hear broadcasts, open a socket on the
// broadcast address and name the interface; otherwise the name is empty.
result_t socket_open_udp(uint32_t address, uint16_t port, const char *interface);
// While this socket is open, the interface that has `address` reports the group by IGMP.
result_t socket_open_membership(uint32_t address, uint32_t group);
struct socket_arrival socket_receive_from(int32_t fd, uint8_t *buffer, uint32_t buffer_size);
// False if the datagram was dropped.
bool socket_send_to(int32_t fd, uint32_t address, uint16_t port, uint8_t dscp, const uint8_t *data,
                    uint32_t data_size);
