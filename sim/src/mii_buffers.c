/* Where a core finds received data: RX L1 through R31, or RX L2 through XIN (TRM 4.4.6.2.3.1.2). */

#include <string.h>

#include "board.h"

#define DATA_READY BIT(16)
#define BYTE_READY BIT(17)
#define WORD_READY BIT(18)
#define POP_LATENCY_CYCLES 2u

/* A bank, as it lines up with the register file. */
#define L2_DATA_START (2 * WORD_BYTES)
#define L2_STATUS_START (10 * WORD_BYTES)
#define L2_STATUS_END (14 * WORD_BYTES)
#define L2_POINTER_START (18 * WORD_BYTES)
#define L2_VIEW_END (19 * WORD_BYTES)

static void store_in_l1(struct sim_board *board, uint32_t core, uint8_t byte)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (rx->l1_overflowed) {
        return;
    }
    if (rx->l1_head - rx->l1_tail < L1_BYTES) {
        board_will_change(board, SOURCE_DEVICES, DEVICE_R31 << core);
        rx->l1[rx->l1_head++ % L1_BYTES] = byte;
        return;
    }
    rx->l1_overflowed = true;
    intc_raise_mii(board, EVENT_RX_OVERFLOW, core);
    if (board->cores[core].running) {
        idle_disturb(&board->cores[core]);
        board->actor = &board->cores[core];
        board_violate(board, SIM_RULE_RX_OVERFLOW, "RX L1 overflows");
        board->actor = NULL;
    }
}

static void store_in_l2(struct receiver *rx, const struct delayed *entry)
{
    struct l2 *l2 = &rx->l2;
    bool is_end = entry->kind == DELAYED_END;
    /* The end shows in the entry of the last byte, which is where TI's SORTE firmware looks. */
    uint32_t slot = (l2->pointer + L2_BYTES - is_end) % L2_BYTES / 2;
    bool completes = is_end || l2->pointer % 2 == 1;
    l2->status[slot] |= entry->status | (completes ? L2_READY : 0) | (is_end ? L2_EOF : 0);
    l2->status[(slot + 1) % sizeof l2->status] = 0;
    if (!is_end) {
        uint32_t index = l2->pointer ^ !!(rx->config & RXCFG_SWAP);
        l2->overwritten |= l2->unread >> index & 1;
        l2->unread |= UINT64_C(1) << index;
        l2->data[index] = entry->data;
        l2->pointer = (l2->pointer + 1) % L2_BYTES;
    }
}

void mii_buffers_store(struct sim_board *board, uint32_t core, const struct delayed *entry)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (rx->config & RXCFG_L2) {
        board_will_change(board, SOURCE_DEVICES, DEVICE_L2 << core);
        store_in_l2(rx, entry);
    } else if (entry->kind == DELAYED_DATA) {
        store_in_l1(board, core, entry->data);
    }
}

void mii_buffers_reset(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    rx->l1_tail = rx->l1_head;
    rx->l1_overflowed = false;
    if (rx->config & RXCFG_L2) {
        rx->l2 = (struct l2){0};
    }
}

uint32_t mii_l1_view(struct sim_board *board, uint32_t core)
{
    const struct receiver *rx = &board->mii.receivers[core];
    if (board->now < rx->stale_until) {
        board_note_activity(board);
        return rx->stale_view;
    }
    uint32_t count = rx->l1_head - rx->l1_tail;
    uint16_t data = (count >= 1 ? rx->l1[rx->l1_tail % L1_BYTES] : 0) |
                    (count >= 2 ? rx->l1[(rx->l1_tail + 1) % L1_BYTES] << 8 : 0);
    return (rx->config & RXCFG_SWAP ? __builtin_bswap16(data) : data) |
           (count >= 1 ? DATA_READY | BYTE_READY : 0) | (count >= 2 ? WORD_READY : 0);
}

void mii_l1_pop(struct sim_board *board, uint32_t core, uint32_t count)
{
    struct receiver *rx = &board->mii.receivers[core];
    rx->stale_view = mii_l1_view(board, core);
    rx->stale_until = board->now + 1 + POP_LATENCY_CYCLES;
    rx->l1_tail += (uint32_t)earlier(count, rx->l1_head - rx->l1_tail);
}

/* The part of `span` that lies between two bytes of the register file. */
static struct span overlap(struct span span, uint32_t start, uint32_t end)
{
    uint32_t first = (uint32_t)later(span.first, start);
    uint32_t last = (uint32_t)earlier(span.first + span.length, end);
    return (struct span){first, last > first ? last - first : 0};
}

static uint32_t data_index(uint32_t bank, struct span data)
{
    return bank * L2_BANK_BYTES + data.first - L2_DATA_START;
}

static uint32_t status_index(uint32_t bank, struct span status)
{
    return bank * L2_BANK_BYTES / 2 + status.first - L2_STATUS_START;
}

static bool fits_l2(struct core *core, struct span span)
{
    if (span.first < L2_DATA_START || span.first + span.length > L2_VIEW_END) {
        board_violate(core->board, SIM_RULE_ACCESS, "RX L2 lines up only with R2 to R18");
        return false;
    }
    return true;
}

/* Firmware may ignore the rest of a frame. It may not come back to one that it has lost part of. */
static void read_l2_data(struct core *core, struct l2 *l2, uint32_t bank, struct span data)
{
    if (l2->overwritten) {
        board_violate(core->board, SIM_RULE_L2_OVERWRITTEN,
                      "RX L2 is read after a bank was overwritten unread");
    }
    uint32_t index = data_index(bank, data);
    l2->unread &= ~(((UINT64_C(1) << data.length) - 1) << index);
    memcpy(core_bytes(core, data), l2->data + index, data.length);
    burst_wrote(core, data, core->cycle + 1);
}

void mii_l2_in(struct core *core, uint32_t bank, struct span span)
{
    struct l2 *l2 = &core->board->mii.receivers[core->number].l2;
    if (!fits_l2(core, span)) {
        return;
    }
    board_note_read(core->board, SOURCE_DEVICES, DEVICE_L2 << core->number);
    struct span data = overlap(span, L2_DATA_START, L2_STATUS_START);
    if (data.length > 0) {
        read_l2_data(core, l2, bank, data);
    }
    struct span status = overlap(span, L2_STATUS_START, L2_STATUS_END);
    if (status.length > 0) {
        memcpy(core_bytes(core, status), l2->status + status_index(bank, status), status.length);
        burst_wrote(core, status, core->cycle + 1);
    }
    /* The manual does not say what R14 to R17 get. */
    struct span hole = overlap(span, L2_STATUS_END, L2_POINTER_START);
    if (hole.length > 0) {
        undefined_mark(core, hole, true);
    }
    struct span pointer = overlap(span, L2_POINTER_START, L2_VIEW_END);
    if (pointer.length > 0) {
        for (uint32_t byte = 0; byte < pointer.length; byte++) {
            core_bytes(core, pointer)[byte] =
                pointer.first + byte == L2_POINTER_START ? l2->pointer : 0;
        }
        burst_wrote(core, pointer, core->cycle + 1);
    }
}

void mii_l2_out(struct core *core, uint32_t bank, struct span span)
{
    struct receiver *rx = &core->board->mii.receivers[core->number];
    if (rx->config & RXCFG_L2) {
        board_violate(core->board, SIM_RULE_CONFIGURATION, "XOUT to RX L2 while it is receiving");
        return;
    }
    if (!fits_l2(core, span)) {
        return;
    }
    rx->l2.overwritten = false;
    struct span data = overlap(span, L2_DATA_START, L2_STATUS_START);
    if (data.length > 0) {
        memcpy(rx->l2.data + data_index(bank, data), core_bytes(core, data), data.length);
    }
    struct span status = overlap(span, L2_STATUS_START, L2_STATUS_END);
    if (status.length > 0) {
        memcpy(rx->l2.status + status_index(bank, status), core_bytes(core, status), status.length);
    }
}
