#include <fcntl.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <net/route.h>
#include <netinet/in.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "host/network_api.h"

enum {
    GATEWAY_METRIC = 4096 // above those that network managers give
};

static struct ifreq request_for(const char *name)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    return request;
}

static result_t control(uint32_t command, void *argument)
{
    const result_t fd = result_of(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (fd < 0) {
        return fd;
    }
    const result_t result = result_of(ioctl(fd, command, argument));
    close(fd);
    return result;
}

result_t network_bring_up(const char *name)
{
    struct ifreq request = request_for(name);
    const result_t result = control(SIOCGIFFLAGS, &request);
    request.ifr_flags |= IFF_UP;
    return result < 0 ? result : control(SIOCSIFFLAGS, &request);
}

result_t network_isolate(void)
{
    if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) {
        return -errno;
    }
    return network_bring_up("lo");
}

static result_t set_mac(const char *name, uint64_t mac)
{
    struct ifreq request = request_for(name);
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    for (uint32_t i = ETH_ALEN; i-- > 0; mac >>= 8) {
        request.ifr_hwaddr.sa_data[i] = (char)mac;
    }
    return control(SIOCSIFHWADDR, &request);
}

// Or Linux would solicit routers unasked. A kernel without IPv6 has no such file, and no such
// habit.
static void disable_ipv6(const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
    FILE *file = fopen(path, "we");
    if (file != NULL) {
        fputc('1', file);
        fclose(file);
    }
}

static result_t set_up_tap(int32_t fd, const char *name, uint64_t mac)
{
    struct ifreq request = request_for(name);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    if (ioctl(fd, TUNSETIFF, &request) != 0) {
        return -errno;
    }
    disable_ipv6(request.ifr_name);
    const result_t result = set_mac(request.ifr_name, mac);
    return result < 0 ? result : network_bring_up(request.ifr_name);
}

result_t network_open_tap(const char *name, uint64_t mac)
{
    const result_t fd = result_of(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
    const result_t result = fd < 0 ? fd : set_up_tap(fd, name, mac);
    if (fd >= 0 && result < 0) {
        close(fd);
    }
    return result < 0 ? result : fd;
}

static struct sockaddr socket_address(uint32_t address)
{
    const struct sockaddr_in inet = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(address)};
    struct sockaddr generic;
    memcpy(&generic, &inet, sizeof generic);
    return generic;
}

static result_t set_field(const char *name, uint32_t command, uint32_t address)
{
    struct ifreq request = request_for(name);
    request.ifr_addr = socket_address(address);
    return control(command, &request);
}

static result_t add_default_route(const char *name, uint32_t gateway)
{
    struct ifreq request = request_for(name);
    struct rtentry route = {
        .rt_dst = socket_address(INADDR_ANY),
        .rt_genmask = socket_address(INADDR_ANY),
        .rt_gateway = socket_address(gateway),
        .rt_flags = RTF_UP | RTF_GATEWAY,
        .rt_metric = GATEWAY_METRIC,
        .rt_dev = request.ifr_name,
    };
    return control(SIOCADDRT, &route);
}

result_t network_set_address(const char *name, uint32_t address, uint32_t mask, uint32_t gateway)
{
    // The old address takes its routes with it.
    result_t result = set_field(name, SIOCSIFADDR, INADDR_ANY);
    if (result < 0 || address == INADDR_ANY) {
        return result;
    }
    result = set_field(name, SIOCSIFADDR, address);
    if (result >= 0) {
        result = set_field(name, SIOCSIFNETMASK, mask);
    }
    return result < 0 || gateway == INADDR_ANY ? result : add_default_route(name, gateway);
}
