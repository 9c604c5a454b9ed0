#include "bus.h"

#include <inttypes.h>
#include <string.h>

#include "board.h"

#define ICSS_ADDRESS 0x4A300000u
#define ICSS_BYTES 0x80000u
#define SHARED_RAM_OFFSET 0x10000u
#define OCMC_ADDRESS 0x40300000u
#define JUNK 0xA5

/* TI's "AM335x PRU Read Latencies". */
#define LOCAL_LOAD_CYCLES 3u
#define CONTROL_LOAD_CYCLES 4u
#define IEP_OWN_CLOCK_LOAD_CYCLES 12u

enum block_offset {
    INTC = 0x20000,
    CONTROL = 0x22000,
    CFG = 0x26000,
    UART = 0x28000,
    IEP = 0x2E000,
    ECAP = 0x30000,
    MII_RT = 0x32000,
    MDIO = 0x32400,
    IRAM = 0x34000,
    BLOCKS_END = 0x3C000,
};

/* Both functions return false if no register is at the offset. */
struct block {
    enum block_offset start;
    bool (*read)(struct sim_board *board, uint32_t offset, uint32_t *value);
    bool (*write)(struct sim_board *board, uint32_t offset, struct write write);
};

static const struct block blocks[] = {
    {INTC, intc_read, intc_write}, {CONTROL, control_read, control_write},
    {CFG, cfg_read, cfg_write},    {UART, NULL, NULL},
    {IEP, iep_read, iep_write},    {ECAP, ecap_read, ecap_write},
    {MII_RT, mii_read, mii_write}, {MDIO, mdio_read, mdio_write},
    {IRAM, iram_read, iram_write}, {BLOCKS_END, NULL, NULL},
};

/* Where an access goes. Its source is SOURCE_DEVICES if that is no RAM. */
struct target {
    enum source source;
    uint32_t index; /* in `struct memory`, or the subsystem's offset */
};

void memory_reset(struct memory *memory)
{
    memset(memory->bytes, JUNK, sizeof memory->bytes);
    memset(memory->written, false, sizeof memory->written);
}

static bool within(uint32_t address, uint32_t length, uint32_t start, uint32_t size)
{
    return address - start < size && address - start + length <= size;
}

/* `own_dram` is the data RAM that appears at offset 0. */
static inline struct target find_local(uint32_t offset, uint32_t length, uint32_t own_dram)
{
    if (offset < CORE_COUNT * DRAM_BYTES && offset % DRAM_BYTES + length <= DRAM_BYTES) {
        uint32_t index = offset ^ own_dram * DRAM_BYTES;
        return (struct target){SOURCE_DRAM_0 + index / DRAM_BYTES, index};
    }
    if (within(offset, length, SHARED_RAM_OFFSET, SHARED_RAM_BYTES)) {
        return (struct target){SOURCE_SHARED_RAM,
                               CORE_COUNT * DRAM_BYTES + offset - SHARED_RAM_OFFSET};
    }
    return (struct target){SOURCE_DEVICES, offset};
}

static struct target find_global(uint32_t address, uint32_t length)
{
    if (within(address, length, OCMC_ADDRESS, OCMC_BYTES)) {
        return (struct target){SOURCE_OCMC, MEMORY_BYTES - OCMC_BYTES + address - OCMC_ADDRESS};
    }
    if (within(address, length, ICSS_ADDRESS, ICSS_BYTES)) {
        return find_local(address - ICSS_ADDRESS, length, 0);
    }
    return (struct target){SOURCE_DEVICES, BLOCKS_END};
}

static inline struct target find_for_core(struct core *core, uint32_t address, uint32_t length)
{
    if (address < ICSS_BYTES) {
        return find_local(address, length, core->number);
    }
    if (!cfg_opens_soc_bus(core->board)) {
        board_violate(core->board, SIM_RULE_CONFIGURATION,
                      "access to 0x%08" PRIx32 " while SYSCFG keeps the OCP master in standby",
                      address);
    }
    return find_global(address, length);
}

bool bus_is_ram(uint32_t address)
{
    struct target target =
        address < ICSS_BYTES ? find_local(address, 1, 0) : find_global(address, 1);
    return target.source != SOURCE_DEVICES;
}

static uint32_t words_touched(uint32_t address, uint32_t length)
{
    return (address % WORD_BYTES + length + WORD_BYTES - 1) / WORD_BYTES;
}

static uint64_t parts_touched(uint32_t index, uint32_t length)
{
    uint64_t run = (UINT64_C(1) << words_touched(index, length)) - 1;
    uint32_t first = index / WORD_BYTES % 64;
    return run << first | run >> (-first % 64);
}

static const struct block *block_at(uint32_t offset)
{
    const struct block *block = blocks;
    while (block->start != BLOCKS_END && block[1].start <= offset) {
        block++;
    }
    return offset < INTC || block->read == NULL ? NULL : block;
}

static void refuse(struct sim_board *board, const char *verb, uint32_t address, uint32_t offset)
{
    bool is_uart = offset >= UART && offset < IEP;
    board_violate(board, is_uart ? SIM_RULE_NOT_MODELLED : SIM_RULE_ACCESS,
                  "%s 0x%08" PRIx32 ", %s", verb, address,
                  is_uart ? "the UART, which is not modelled" : "where nothing answers that");
}

static void read_registers(struct sim_board *board, uint32_t address, uint32_t offset, uint8_t *to,
                           uint32_t length)
{
    const struct block *block = block_at(offset);
    while (length > 0) {
        uint32_t skipped = offset % WORD_BYTES;
        uint32_t taken = (uint32_t)earlier(length, WORD_BYTES - skipped);
        uint32_t value = 0;
        if (block == NULL || block_at(offset) != block ||
            !block->read(board, offset - skipped - block->start, &value)) {
            refuse(board, "read of", address, offset);
        }
        for (uint32_t byte = skipped; byte < skipped + taken; byte++) {
            *to++ = (uint8_t)(value >> 8 * byte);
        }
        address += taken;
        offset += taken;
        length -= taken;
    }
}

static void write_registers(struct sim_board *board, uint32_t address, uint32_t offset,
                            const uint8_t *from, uint32_t length)
{
    const struct block *block = block_at(offset);
    while (length > 0) {
        uint32_t skipped = offset % WORD_BYTES;
        uint32_t taken = (uint32_t)earlier(length, WORD_BYTES - skipped);
        struct write write = {0, 0};
        for (uint32_t byte = skipped; byte < skipped + taken; byte++) {
            write.value |= (uint32_t)*from++ << 8 * byte;
            write.mask |= 0xFFu << 8 * byte;
        }
        if (block == NULL || block_at(offset) != block ||
            !block->write(board, offset - skipped - block->start, write)) {
            refuse(board, "write to", address, offset);
        }
        address += taken;
        offset += taken;
        length -= taken;
    }
}

static inline void read_target(struct sim_board *board, uint32_t address, struct target target,
                               uint8_t *to, uint32_t length)
{
    if (target.source == SOURCE_DEVICES) {
        read_registers(board, address, target.index, to, length);
        return;
    }
    const bool *written = board->memory.written + target.index;
    const bool *gap = memchr(written, false, length);
    if (UNLIKELY(gap != NULL)) {
        board_violate(board, SIM_RULE_UNINITIALISED,
                      "read of 0x%08" PRIx32 ", which nobody has written",
                      address + (uint32_t)(gap - written));
    }
    board_note_read(board, target.source, parts_touched(target.index, length));
    memcpy(to, board->memory.bytes + target.index, length);
}

static inline void write_target(struct sim_board *board, uint32_t address, struct target target,
                                const uint8_t *from, uint32_t length)
{
    board_note_activity(board);
    if (target.source == SOURCE_DEVICES) {
        write_registers(board, address, target.index, from, length);
        return;
    }
    board_will_change(board, target.source, parts_touched(target.index, length));
    memcpy(board->memory.bytes + target.index, from, length);
    memset(board->memory.written + target.index, true, length);
}

static uint32_t register_load_cycles(const struct sim_board *board, uint32_t offset)
{
    const struct block *block = block_at(offset);
    switch (block != NULL ? block->start : BLOCKS_END) {
    case IEP:
        return cfg_clocks_iep_from_core(board) ? board->parameters->iep_load_cycles
                                               : IEP_OWN_CLOCK_LOAD_CYCLES;
    case MII_RT:
        return board->parameters->mii_load_cycles;
    case MDIO:
        return board->parameters->mdio_load_cycles;
    case CONTROL:
    case ECAP:
        return CONTROL_LOAD_CYCLES;
    default:
        return LOCAL_LOAD_CYCLES;
    }
}

/* What a load and a store both pay, beyond the cost of one aligned word. */
static uint32_t extra_cycles(const struct sim_board *board, uint32_t address, uint32_t length,
                             struct target target)
{
    uint32_t words = words_touched(address, length);
    bool unaligned = words > 1 && address % WORD_BYTES != 0;
    return words - 1 + (unaligned ? board->parameters->unaligned_extra_cycles : 0) +
           (target.source < SOURCE_OCMC ? board->parameters->contention_cycles : 0);
}

uint32_t bus_load(struct core *core, uint32_t address, uint8_t *to, uint32_t length)
{
    struct sim_board *board = core->board;
    struct target target = find_for_core(core, address, length);
    read_target(board, address, target, to, length);
    uint32_t extra = extra_cycles(board, address, length, target);
    if (address >= ICSS_BYTES) {
        return board->parameters->ocmc_load_cycles + extra;
    }
    bool is_ram = target.source != SOURCE_DEVICES;
    return (is_ram ? LOCAL_LOAD_CYCLES : register_load_cycles(board, address)) + extra;
}

uint32_t bus_store(struct core *core, uint32_t address, const uint8_t *from, uint32_t length)
{
    struct sim_board *board = core->board;
    struct target target = find_for_core(core, address, length);
    write_target(board, address, target, from, length);
    uint32_t first_word = address >= ICSS_BYTES ? board->parameters->ocmc_store_cycles
                                                : 1 + board->parameters->store_extra_cycles;
    return first_word + extra_cycles(board, address, length, target);
}

static void begin_arm_access(struct sim_board *board, uint32_t address)
{
    board_enter(board);
    board->arm_acts = true;
    if (!board->powered) {
        board_violate(board, SIM_RULE_ACCESS, "access to a board that has no power");
    }
    if (address % WORD_BYTES != 0 && board->parameters->unaligned_arm_access_faults) {
        board_violate(board, SIM_RULE_ACCESS, "unaligned access to 0x%08" PRIx32, address);
    }
}

static void end_arm_access(struct sim_board *board)
{
    board->arm_acts = false;
    board_leave(board);
}

void sim_bus_read_words(struct sim_board *board, uint32_t address, uint32_t *words, uint32_t count)
{
    begin_arm_access(board, address);
    for (uint32_t index = 0; index < count; index++, address += WORD_BYTES) {
        read_target(board, address, find_global(address, WORD_BYTES), (uint8_t *)&words[index],
                    WORD_BYTES);
    }
    end_arm_access(board);
}

void sim_bus_write_words(struct sim_board *board, uint32_t address, const uint32_t *words,
                         uint32_t count)
{
    begin_arm_access(board, address);
    for (uint32_t index = 0; index < count; index++, address += WORD_BYTES) {
        write_target(board, address, find_global(address, WORD_BYTES),
                     (const uint8_t *)&words[index], WORD_BYTES);
    }
    end_arm_access(board);
}

uint32_t sim_bus_read(struct sim_board *board, uint32_t address)
{
    uint32_t value;
    sim_bus_read_words(board, address, &value, 1);
    return value;
}

void sim_bus_write(struct sim_board *board, uint32_t address, uint32_t value)
{
    sim_bus_write_words(board, address, &value, 1);
}
