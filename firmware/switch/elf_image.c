// Segments are placed as Linux's drivers/remoteproc/pru_rproc.c places them.
#include "switch/elf_image.h"

#include <elf.h>
#include <string.h>

enum {
    MACHINE_TI_PRU = 144,
    INSTRUCTION_BYTES = 4,
    TEXT_ADDRESS_MASK = 0xFFFFF, // GNU ld marks code with higher bits
};

static bool lies_within(uint64_t start, uint64_t size, uint64_t limit)
{
    return start + size <= limit;
}

static bool is_pru_program(const Elf32_Ehdr *header, uint32_t file_size)
{
    return memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
           header->e_ident[EI_CLASS] == ELFCLASS32 && header->e_ident[EI_DATA] == ELFDATA2LSB &&
           header->e_type == ET_EXEC && header->e_machine == MACHINE_TI_PRU &&
           header->e_phentsize == sizeof(Elf32_Phdr) &&
           lies_within(header->e_phoff, header->e_phnum * sizeof(Elf32_Phdr), file_size);
}

// NULL if the segment does not fit.
static uint8_t *place(struct elf_image *image, const Elf32_Phdr *segment)
{
    if (segment->p_flags & PF_X) {
        const uint32_t start = segment->p_paddr & TEXT_ADDRESS_MASK;
        if (!lies_within(start, segment->p_memsz, sizeof image->text)) {
            return NULL;
        }
        if (image->text_size < start + segment->p_memsz) {
            image->text_size = start + segment->p_memsz;
        }
        return image->text + start;
    }
    const uint32_t start = segment->p_paddr - PRIVATE_DATA;
    return lies_within(start, segment->p_memsz, sizeof image->data) ? image->data + start : NULL;
}

result_t elf_image_read(struct elf_image *image, const uint8_t *file, uint32_t file_size)
{
    memset(image, 0, sizeof *image);
    Elf32_Ehdr header;
    if (file_size < sizeof header) {
        return -ENOEXEC;
    }
    memcpy(&header, file, sizeof header);
    if (!is_pru_program(&header, file_size)) {
        return -ENOEXEC;
    }
    for (uint32_t i = 0; i < header.e_phnum; i++) {
        Elf32_Phdr segment;
        memcpy(&segment, file + header.e_phoff + i * sizeof segment, sizeof segment);
        if (segment.p_type != PT_LOAD || segment.p_memsz == 0) {
            continue;
        }
        uint8_t *target = place(image, &segment);
        if (target == NULL || segment.p_filesz > segment.p_memsz ||
            !lies_within(segment.p_offset, segment.p_filesz, file_size)) {
            return -ENOEXEC;
        }
        memcpy(target, file + segment.p_offset, segment.p_filesz);
    }
    image->entry = (header.e_entry & TEXT_ADDRESS_MASK) / INSTRUCTION_BYTES;
    image->is_loaded = image->entry < image->text_size / INSTRUCTION_BYTES;
    return image->is_loaded ? 0 : -ENOEXEC;
}
