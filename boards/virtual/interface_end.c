#include "interface_end.h"

#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_packet.h>
#include <linux/rtnetlink.h>

#include "common/big_endian.h"
#include "common/clock.h"

enum {
    ADDRESSES_BYTES = 2 * ETH_ALEN,
    SOCKET_BUFFER_BYTES = 1 << 20,
};

static bool set_option(int32_t fd, int32_t level, int32_t name, int32_t value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static bool set_up(int32_t fd, uint32_t index)
{
    const struct packet_mreq all_frames = {.mr_ifindex = index, .mr_type = PACKET_MR_PROMISC};
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER_BYTES)) {
        set_option(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES); // as far as the system allows
    }
    return set_option(fd, SOL_PACKET, PACKET_VNET_HDR, true) &&
           set_option(fd, SOL_PACKET, PACKET_AUXDATA, true) &&
           set_option(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, true) &&
           set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, true) &&
           setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all_frames, sizeof all_frames) == 0 &&
           bind(fd, (const struct sockaddr *)&address, sizeof address) == 0;
}

result_t interface_end_open(struct interface_end *end, const char *name)
{
    end->index = if_nametoindex(name);
    if (end->index == 0) {
        return -ENODEV;
    }
    const result_t fd = result_of(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (fd < 0) {
        return fd;
    }
    if (!set_up(fd, end->index)) {
        const result_t error = -errno;
        close(fd);
        return error;
    }
    end->fd = fd;
    return 0;
}

bool interface_end_has_link(const struct interface_end *end)
{
    struct ifreq request = {.ifr_ifindex = end->index};
    return ioctl(end->fd, SIOCGIFNAME, &request) == 0 &&
           ioctl(end->fd, SIOCGIFFLAGS, &request) == 0 && request.ifr_flags & IFF_RUNNING;
}

// The kernel stamps by the wall clock. Should that be stepped, the frame has arrived by now.
static int64_t monotonic_of(struct timespec stamp)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const int64_t age_ns = (now.tv_sec - stamp.tv_sec) * NS_PER_S + now.tv_nsec - stamp.tv_nsec;
    return monotonic_ns() - (age_ns > 0 ? age_ns : 0);
}

static void read_notes(struct interface_end *end, struct msghdr *message)
{
    for (struct cmsghdr *note = CMSG_FIRSTHDR(message); note; note = CMSG_NXTHDR(message, note)) {
        if (note->cmsg_level == SOL_PACKET && note->cmsg_type == PACKET_AUXDATA) {
            struct tpacket_auxdata data;
            memcpy(&data, CMSG_DATA(note), sizeof data);
            end->was_tagged = data.tp_status & TP_STATUS_VLAN_VALID;
            put_be32(end->tag, (uint32_t)data.tp_vlan_tpid << 16 | data.tp_vlan_tci);
        } else if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SCM_TIMESTAMPNS) {
            struct timespec stamp;
            memcpy(&stamp, CMSG_DATA(note), sizeof stamp);
            end->arrived_ns = monotonic_of(stamp);
        }
    }
}

static bool read_packet(struct interface_end *end)
{
    struct packet *packet = &end->packet;
    struct iovec parts[] = {{&packet->work, sizeof packet->work},
                            {packet->bytes, sizeof packet->bytes}};
    union {
        struct cmsghdr aligned;
        uint8_t
            bytes[CMSG_SPACE(sizeof(struct tpacket_auxdata)) + CMSG_SPACE(sizeof(struct timespec))];
    } notes;
    struct msghdr message = {.msg_iov = parts,
                             .msg_iovlen = sizeof parts / sizeof *parts,
                             .msg_control = &notes,
                             .msg_controllen = sizeof notes};
    const ssize_t size = recvmsg(end->fd, &message, 0) - (ssize_t)sizeof packet->work;
    if (size < ETH_HLEN || message.msg_flags & MSG_TRUNC) {
        return false;
    }
    packet->size = size;
    packet->done = 0;
    read_notes(end, &message);
    return true;
}

bool interface_end_receive(struct interface_end *end)
{
    if (end->frame_size > 0) {
        return true;
    }
    if (end->packet.done == end->packet.size && !read_packet(end)) {
        return false;
    }
    end->frame_size = offload_next_frame(&end->packet, end->frame);
    if (end->frame_size > 0 && end->was_tagged) {
        uint8_t *type = end->frame + ADDRESSES_BYTES;
        memmove(type + sizeof end->tag, type, end->frame_size - ADDRESSES_BYTES);
        memcpy(type, end->tag, sizeof end->tag);
        end->frame_size += sizeof end->tag;
    }
    return end->frame_size > 0;
}

// A frame that the interface refuses is lost, as on a wire.
void interface_end_send(const struct interface_end *end, const uint8_t *frame, uint32_t size)
{
    struct virtio_net_hdr no_work = {0};
    struct iovec parts[] = {{&no_work, sizeof no_work}, {(void *)frame, size}};
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = sizeof parts / sizeof *parts};
    sendmsg(end->fd, &message, 0);
}

result_t link_watch_open(void)
{
    const result_t fd =
        result_of(socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE));
    const struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    if (fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof address) != 0) {
        const result_t error = -errno;
        close(fd);
        return error;
    }
    return fd;
}

void link_watch_clear(int32_t fd)
{
    while (recv(fd, NULL, 0, 0) >= 0 || errno == ENOBUFS) {
        // Only that something changed matters.
    }
}
