#include "host/udp.h"

#include <string.h>
#include <sys/socket.h>

result_t udp_receive(int32_t fd, struct udp_source *source, uint8_t *buffer, uint32_t buffer_size)
{
    struct sockaddr_in from = {0};
    socklen_t from_size = sizeof from;
    const result_t size = result_of(
        recvfrom(fd, buffer, buffer_size, MSG_TRUNC, (struct sockaddr *)&from, &from_size));
    source->address = ntohl(from.sin_addr.s_addr);
    source->port = ntohs(from.sin_port);
    return size > (result_t)buffer_size ? -EMSGSIZE : size;
}

static void add_ip_option(struct msghdr *message, int32_t option, int32_t value)
{
    struct cmsghdr *header = (void *)((uint8_t *)message->msg_control + message->msg_controllen);
    header->cmsg_level = IPPROTO_IP;
    header->cmsg_type = option;
    header->cmsg_len = CMSG_LEN(sizeof value);
    memcpy(CMSG_DATA(header), &value, sizeof value);
    message->msg_controllen += CMSG_SPACE(sizeof value);
}

result_t udp_send(int32_t fd, const struct udp_destination *destination, const uint8_t *data,
                  uint32_t data_size)
{
    struct sockaddr_in to = socket_address(destination->address, destination->port);
    struct iovec payload = {.iov_base = (void *)data, .iov_len = data_size};
    _Alignas(struct cmsghdr) uint8_t options[2 * CMSG_SPACE(sizeof(int32_t))] = {0};
    struct msghdr message = {
        .msg_name = &to,
        .msg_namelen = sizeof to,
        .msg_iov = &payload,
        .msg_iovlen = 1,
        .msg_control = options,
    };
    add_ip_option(&message, IP_TOS, destination->dscp << DSCP_SHIFT);
    if (destination->ttl != 0) {
        add_ip_option(&message, IP_TTL, destination->ttl);
    }
    return result_of(sendmsg(fd, &message, 0));
}
