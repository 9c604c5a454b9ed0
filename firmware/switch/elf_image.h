// What a core's ELF file puts into its memories.
#pragma once

#include "common/result.h"
#include "icss_map.h"

struct elf_image {
    bool is_loaded;
    uint32_t entry;     // in instructions
    uint32_t text_size; // up to the last instruction
    uint8_t text[ICSS_IRAM_BYTES];
    uint8_t data[PRIVATE_BYTES]; // from PRIVATE_DATA on
};

// Fails with ENOEXEC unless the file is a whole PRU program that keeps to its own memory.
result_t elf_image_read(struct elf_image *image, const uint8_t *file, uint32_t file_size);
