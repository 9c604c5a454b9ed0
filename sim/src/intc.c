#include <inttypes.h>

#include "board.h"
#include "simulation.h"

enum intc_register {
    REVID = 0x000,
    CR = 0x004,
    GER = 0x010,
    GNLR = 0x01C,
    SISR = 0x020,
    SICR = 0x024,
    EISR = 0x028,
    EICR = 0x02C,
    HIEISR = 0x034,
    HIDISR = 0x038,
    GPIR = 0x080,
    SRSR = 0x200,
    SECR = 0x280,
    ESR = 0x300,
    ECR = 0x380,
    CMR = 0x400,
    HMR = 0x800,
    HIPIR = 0x900,
    SIPR = 0xD00,
    SITR = 0xD80,
    HINLR = 0x1100,
    HIER = 0x1500,
};

#define REVISION 0x4E82A900u
#define NO_NESTING_LEVEL 0x100u
#define NONE_PENDING BIT(31)
#define ALL_HOSTS (BIT(HOST_COUNT) - 1)
#define CORE_HOSTS (BIT(CORE_COUNT) - 1)
#define MII_EVENT_STRIDE 12u

void intc_reset(struct sim_board *board)
{
    board->intc = (struct intc){.polarity = {UINT32_MAX, UINT32_MAX}};
}

static uint32_t channel_of(const struct intc *intc, uint32_t event)
{
    return FIELD(((const uint8_t *)intc->channel_map)[event], 3, 0);
}

/* A bit for the host that an event leads to, if any. */
static uint32_t host_bit(const struct intc *intc, uint32_t event)
{
    uint32_t channel = channel_of(intc, event);
    return channel < CHANNEL_COUNT ? BIT(FIELD(((const uint8_t *)intc->host_map)[channel], 3, 0))
                                   : 0;
}

static void update_hosts(struct sim_board *board)
{
    struct intc *intc = &board->intc;
    uint32_t levels = 0;
    for (uint64_t pending = intc->raw & intc->enabled; pending != 0; pending &= pending - 1) {
        levels |= host_bit(intc, __builtin_ctzll(pending));
    }
    levels &= intc->global_enable & 1 ? intc->host_enables & ALL_HOSTS : 0;
    if ((levels ^ intc->host_levels) & CORE_HOSTS) {
        board_will_change(board, SOURCE_DEVICES, DEVICE_R31 | DEVICE_R31 << 1);
    }
    if (levels & ~intc->host_levels & ~CORE_HOSTS) {
        simulation_notice(board->sim, SIM_STOP_INTERRUPT, board_now_ps(board));
    }
    intc->host_levels = levels;
}

static void set_raw(struct sim_board *board, uint64_t raw)
{
    uint64_t changed = raw ^ board->intc.raw;
    if (changed == 0) {
        return;
    }
    uint64_t parts = DEVICE_INTC | ((uint32_t)changed != 0 ? DEVICE_EVENTS : 0) |
                     (changed >> 32 != 0 ? DEVICE_EVENTS << 1 : 0);
    board_will_change(board, SOURCE_DEVICES, parts);
    board->intc.raw = raw;
    update_hosts(board);
}

void intc_raise(struct sim_board *board, uint32_t event)
{
    set_raw(board, board->intc.raw | UINT64_C(1) << event);
}

void intc_raise_mii(struct sim_board *board, enum event event, uint32_t number)
{
    if (cfg_routes_mii_events(board)) {
        intc_raise(board, event + number * MII_EVENT_STRIDE);
    }
}

/* The IEP's event is a level, so it stays until its cause is cleared (TRM 4.5.4.18). */
static void clear_events(struct sim_board *board, uint64_t events)
{
    uint64_t held = iep_holds_event(board) ? UINT64_C(1) << EVENT_IEP : 0;
    set_raw(board, board->intc.raw & ~(events & ~held));
}

uint32_t sim_bus_interrupts(struct sim_board *board)
{
    return board->intc.host_levels & ~CORE_HOSTS;
}

/* The lowest channel wins, and within it the lowest event. */
static uint32_t most_urgent(const struct intc *intc, uint32_t hosts)
{
    uint32_t best = NONE_PENDING;
    for (uint64_t pending = intc->raw & intc->enabled; pending != 0; pending &= pending - 1) {
        uint32_t event = __builtin_ctzll(pending);
        if (host_bit(intc, event) & hosts &&
            (best == NONE_PENDING || channel_of(intc, event) < channel_of(intc, best))) {
            best = event;
        }
    }
    return best;
}

static bool in_array(uint32_t offset, uint32_t start, size_t bytes)
{
    return offset - start < bytes;
}

static uint32_t *plain_register(struct intc *intc, uint32_t offset)
{
    uint32_t index = offset % 0x80 / WORD_BYTES;
    if (in_array(offset, CMR, sizeof intc->channel_map)) {
        return &intc->channel_map[index];
    }
    if (in_array(offset, HMR, sizeof intc->host_map)) {
        return &intc->host_map[index];
    }
    if (in_array(offset, SIPR, sizeof intc->polarity)) {
        return &intc->polarity[index];
    }
    if (in_array(offset, SITR, sizeof intc->type)) {
        return &intc->type[index];
    }
    return offset == CR     ? &intc->control
           : offset == GER  ? &intc->global_enable
           : offset == HIER ? &intc->host_enables
                            : NULL;
}

bool intc_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    struct intc *intc = &board->intc;
    uint32_t half = offset / WORD_BYTES % 2;
    uint32_t pair = offset - half * WORD_BYTES;
    board_note_read(board, SOURCE_DEVICES, pair == SRSR ? DEVICE_EVENTS << half : DEVICE_INTC);
    if (pair == SRSR || pair == SECR || pair == ESR || pair == ECR) {
        uint64_t events = pair == SRSR   ? intc->raw
                          : pair == SECR ? intc->raw & intc->enabled
                                         : intc->enabled;
        *value = (uint32_t)(events >> 32 * half);
    } else if (plain_register(intc, offset) != NULL) {
        *value = *plain_register(intc, offset);
    } else if (offset == GPIR) {
        *value = most_urgent(intc, ALL_HOSTS);
    } else if (in_array(offset, HIPIR, HOST_COUNT * WORD_BYTES)) {
        *value = most_urgent(intc, BIT((offset - HIPIR) / WORD_BYTES));
    } else if (offset == GNLR || in_array(offset, HINLR, HOST_COUNT * WORD_BYTES)) {
        *value = NO_NESTING_LEVEL;
    } else if (offset == REVID) {
        *value = REVISION;
    } else {
        return offset >= SISR && offset <= HIDISR; /* these read as 0 */
    }
    return true;
}

static uint64_t indexed_bit(struct sim_board *board, struct write write, uint32_t count)
{
    uint32_t index = FIELD(write.value, 9, 0);
    if (index >= count) {
        board_violate(board, SIM_RULE_ACCESS, "the INTC has no event or host %" PRIu32, index);
        return 0;
    }
    return UINT64_C(1) << index;
}

static bool write_setting(struct sim_board *board, uint32_t offset, struct write write,
                          uint64_t events)
{
    struct intc *intc = &board->intc;
    uint32_t *plain = plain_register(intc, offset);
    uint32_t pair = offset & ~WORD_BYTES;
    board_will_change(board, SOURCE_DEVICES, DEVICE_INTC);
    if (plain != NULL) {
        *plain = merged(*plain, write);
    } else if (offset == EISR || pair == ESR) {
        intc->enabled |= offset == EISR ? indexed_bit(board, write, EVENT_COUNT) : events;
    } else if (offset == EICR || pair == ECR) {
        intc->enabled &= ~(offset == EICR ? indexed_bit(board, write, EVENT_COUNT) : events);
    } else if (offset == HIEISR) {
        intc->host_enables |= indexed_bit(board, write, HOST_COUNT);
    } else if (offset == HIDISR) {
        intc->host_enables &= ~indexed_bit(board, write, HOST_COUNT);
    } else {
        return false;
    }
    if ((pair == SIPR && *plain != UINT32_MAX) || (pair == SITR && *plain != 0)) {
        board_violate(board, SIM_RULE_CONFIGURATION, "all events are active-high pulses");
    }
    if (offset == CR && FIELD(intc->control, 3, 2) != 0) {
        board_violate(board, SIM_RULE_NOT_MODELLED, "nested interrupts are not modelled");
    }
    update_hosts(board);
    return true;
}

bool intc_write(struct sim_board *board, uint32_t offset, struct write write)
{
    uint32_t pair = offset & ~WORD_BYTES;
    uint64_t events = (uint64_t)write.value << (offset == pair ? 0 : 32);
    if (offset == SISR || pair == SRSR) {
        set_raw(board, board->intc.raw |
                           (offset == SISR ? indexed_bit(board, write, EVENT_COUNT) : events));
    } else if (offset == SICR || pair == SECR) {
        clear_events(board, offset == SICR ? indexed_bit(board, write, EVENT_COUNT) : events);
    } else {
        return write_setting(board, offset, write, events);
    }
    return true;
}
