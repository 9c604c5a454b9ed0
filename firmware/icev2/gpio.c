// Version 2 of the GPIO character device (Linux, include/uapi/linux/gpio.h).
#include "icev2/gpio.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool count_is_valid(uint32_t count)
{
    return count >= 1 && count <= GPIO_MAX_GROUP_LINES;
}

static uint32_t mask_of(uint32_t count)
{
    return (1u << count) - 1;
}

// Returns the offset of the named line on a chip, or -ENOENT.
static int32_t find_line(int chip_fd, const char *name)
{
    struct gpiochip_info chip = {0};
    if (ioctl(chip_fd, GPIO_GET_CHIPINFO_IOCTL, &chip) < 0) {
        return -ENOENT;
    }
    for (uint32_t offset = 0; offset < chip.lines; offset++) {
        struct gpio_v2_line_info line = {.offset = offset};
        if (ioctl(chip_fd, GPIO_V2_GET_LINEINFO_IOCTL, &line) == 0 &&
            strncmp(line.name, name, sizeof line.name) == 0) {
            return (int32_t)offset;
        }
    }
    return -ENOENT;
}

static int32_t request_lines(int chip_fd, uint32_t first, const gpio_group *group)
{
    struct gpio_v2_line_request request = {
        .consumer = "icefield",
        .num_lines = group->count,
        .config.flags = group->output ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT,
    };
    for (uint32_t i = 0; i < group->count; i++) {
        request.offsets[i] = first + i;
    }
    if (group->output) {
        request.config.num_attrs = 1;
        request.config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
        request.config.attrs[0].attr.values = group->initial_levels;
        request.config.attrs[0].mask = mask_of(group->count);
    }
    if (ioctl(chip_fd, GPIO_V2_GET_LINE_IOCTL, &request) < 0) {
        return -errno;
    }
    fcntl(request.fd, F_SETFD, 0); // the kernel sets close-on-exec
    return request.fd;
}

result_t gpio_claim(const char *directory, const gpio_group *group)
{
    if (!count_is_valid(group->count)) {
        return -EINVAL;
    }
    int32_t result = -ENOENT;
    for (int chip = 0; chip < GPIO_MAX_CHIPS && result == -ENOENT; chip++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/gpiochip%d", directory, chip);
        int chip_fd = open(path, O_RDWR | O_CLOEXEC);
        if (chip_fd >= 0) {
            int32_t first = find_line(chip_fd, group->name);
            result = first < 0 ? first : request_lines(chip_fd, (uint32_t)first, group);
            close(chip_fd);
        }
    }
    return result;
}

result_t gpio_read(int32_t group_fd, uint32_t count)
{
    if (!count_is_valid(count)) {
        return -EINVAL;
    }
    struct gpio_v2_line_values values = {.mask = mask_of(count)};
    if (ioctl(group_fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) < 0) {
        return -errno;
    }
    return (int32_t)(values.bits & values.mask);
}

result_t gpio_write(int32_t group_fd, uint32_t count, uint32_t levels)
{
    if (!count_is_valid(count)) {
        return -EINVAL;
    }
    struct gpio_v2_line_values values = {.mask = mask_of(count), .bits = levels};
    return ioctl(group_fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) < 0 ? -errno : 0;
}
