// Claiming GPIO lines, which is the init program's job: the application inherits them.
#pragma once

#include <stdbool.h>

#include "icev2/gpio_api.h"

enum {
    GPIO_MAX_CHIPS = 16,
    GPIO_MAX_GROUP_LINES = 16
};

typedef struct {
    const char *name; // of the first line, in the device tree; the others follow it on its chip
    uint32_t count;
    bool output;
    uint32_t initial_levels;
} gpio_group;

// Searches the chips in `directory` (/dev). Returns a descriptor that survives exec.
result_t gpio_claim(const char *directory, const gpio_group *group);
