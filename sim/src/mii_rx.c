/* A core's receiver (TRM 4.4.6.2.3). Flags and events follow the pins; data comes 120 ns later. */

#include "board.h"

/* R31, read. */
enum rx_flag {
    FLAG_ERROR = 1 << 19,
    FLAG_EOF = 1 << 20,
    FLAG_SFD = 1 << 21,
    FLAG_SOF = 1 << 22,
    FLAG_NIBBLE = 1 << 23,
    FLAG_CRC = 1 << 24,
    FLAG_RX_ER = 1 << 25,
    FLAG_LONG_PREAMBLE = 1 << 26,
    FLAG_EOF_OR_ERROR = 1 << 27,
    FLAG_LONG_FRAME = 1 << 28,
    FLAG_SHORT_FRAME = 1 << 29,
};

#define ERROR_FLAGS                                                                                \
    (FLAG_ERROR | FLAG_NIBBLE | FLAG_CRC | FLAG_RX_ER | FLAG_LONG_PREAMBLE | FLAG_LONG_FRAME |     \
     FLAG_SHORT_FRAME)

enum rx_error {
    RXERR_SHORT_PREAMBLE = 1 << 0,
    RXERR_LONG_PREAMBLE = 1 << 1,
    RXERR_SHORT_FRAME = 1 << 2,
    RXERR_LONG_FRAME = 1 << 3,
};

#define LAST_SFD_BYTE 8u
#define ERROR_WINDOW_CYCLES 2000u
#define ERRORS_PER_WINDOW 32u

static void change_flags(struct sim_board *board, uint32_t core, uint32_t cleared, uint32_t set)
{
    struct receiver *rx = &board->mii.receivers[core];
    uint32_t flags = (rx->flags & ~cleared & ~FLAG_EOF_OR_ERROR) | set;
    flags |= flags & (FLAG_EOF | FLAG_ERROR) ? FLAG_EOF_OR_ERROR : 0;
    if (flags != rx->flags) {
        board_will_change(board, SOURCE_DEVICES, DEVICE_R31 << core);
        rx->flags = flags;
    }
}

static void report_error(struct sim_board *board, uint32_t core, uint32_t flag, uint32_t error)
{
    change_flags(board, core, 0, FLAG_ERROR | flag);
    board_will_change(board, SOURCE_DEVICES, DEVICE_MII);
    board->mii.receivers[core].error_register |= error;
}

static void delay(struct sim_board *board, uint32_t core, uint32_t kind, uint8_t data)
{
    struct receiver *rx = &board->mii.receivers[core];
    bool slow = port_is_10_mbit(&board->ports[mii_source_port(rx)]);
    uint64_t cycle = board->now + (slow ? board->parameters->rx_delay_10_mbit_cycles
                                        : board->parameters->rx_delay_100_mbit_cycles);
    if (rx->pipeline_head - rx->pipeline_tail == RX_PIPELINE_ENTRIES) {
        board_violate(board, SIM_RULE_LIMIT, "the receive delay is too long to model");
        return;
    }
    if (rx->pipeline_head == rx->pipeline_tail) {
        board_set_timer(board, TIMER_RX + core, cycle);
    }
    uint8_t status = rx->pending_status | (rx->flags & FLAG_ERROR ? L2_ERROR : 0);
    rx->pipeline[rx->pipeline_head++ % RX_PIPELINE_ENTRIES] =
        (struct delayed){cycle, kind, data, status};
    if (kind != DELAYED_PREAMBLE) {
        rx->pending_status &= L2_RX_ER;
    }
}

void mii_rx_on_timer(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    const struct delayed *entry = &rx->pipeline[rx->pipeline_tail++ % RX_PIPELINE_ENTRIES];
    bool forwards = false;
    for (uint32_t port = 0; port < PORT_COUNT; port++) {
        const struct transmitter *tx = &board->mii.transmitters[port];
        if (mii_source_core(tx) == core &&
            (tx->config & TXCFG_FORWARD || entry->kind == DELAYED_PREAMBLE)) {
            mii_tx_forward(board, port, entry);
            forwards = true;
        }
    }
    if (entry->kind != DELAYED_PREAMBLE && (!forwards || rx->config & RXCFG_L2)) {
        mii_buffers_store(board, core, entry);
    }
    uint64_t next = rx->pipeline[rx->pipeline_tail % RX_PIPELINE_ENTRIES].cycle;
    bool empty = rx->pipeline_head == rx->pipeline_tail;
    board_set_timer(board, TIMER_RX + core, empty ? NEVER : later(next, board->now));
}

static void start_frame(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    rx->phase = RX_PREAMBLE;
    rx->count = 0;
    rx->crc = CRC_INITIAL;
    rx->cut_short = rx->odd_nibble = false;
    rx->pending_status = L2_SOF;
    rx->start_cycle = board->now;
    change_flags(board, core, rx->config & RXCFG_L2 ? FLAG_EOF : 0, FLAG_SOF);
    intc_raise_mii(board, EVENT_RX_SOF, core);
    iep_rx_started(board, core, board->now - rx->end_cycle);
}

static void cut_frame(struct sim_board *board, uint32_t core, uint32_t flag, uint32_t error)
{
    report_error(board, core, flag, error);
    board->mii.receivers[core].phase = RX_DISCARDING;
    board->mii.receivers[core].cut_short = true;
}

static void see_sfd(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    uint32_t nibbles = 2 * rx->count;
    uint32_t most = FIELD(rx->preamble_limits, 7, 4);
    if (nibbles < FIELD(rx->preamble_limits, 3, 0)) {
        report_error(board, core, 0, RXERR_SHORT_PREAMBLE);
    } else if (most != 0 && nibbles > most) {
        report_error(board, core, FLAG_LONG_PREAMBLE, RXERR_LONG_PREAMBLE);
    }
    rx->phase = RX_DATA;
    rx->count = 0;
    rx->pending_status |= L2_SFD;
    change_flags(board, core, 0, FLAG_SFD);
    intc_raise_mii(board, EVENT_RX_SFD, core);
    iep_capture(board, CAPTURE_RX_SFD + 2 * core);
}

static void take_preamble(struct sim_board *board, uint32_t core, uint8_t byte)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (byte == SFD_BYTE) {
        see_sfd(board, core);
    } else if (++rx->count == LAST_SFD_BYTE && FIELD(rx->preamble_limits, 7, 4) != 0) {
        cut_frame(board, core, FLAG_LONG_PREAMBLE, RXERR_LONG_PREAMBLE);
        rx->count = 0;
    }
    /* The TRM forbids setting both bits, but TI's SORTE firmware does, and needs forwarding. */
    if (rx->config & RXCFG_FORWARD_PREAMBLE) {
        delay(board, core, DELAYED_PREAMBLE, byte);
    } else if (!(rx->config & RXCFG_CUT_PREAMBLE)) {
        delay(board, core, DELAYED_DATA, byte);
    }
}

static void take_data(struct sim_board *board, uint32_t core, uint8_t byte)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (rx->count > FIELD(rx->frame_limits, 31, 16)) {
        cut_frame(board, core, FLAG_LONG_FRAME, RXERR_LONG_FRAME);
        return;
    }
    rx->count++;
    rx->crc = crc_add(rx->crc, byte);
    delay(board, core, DELAYED_DATA, byte);
}

static void take_error(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    rx->count = rx->phase == RX_PREAMBLE ? 0 : rx->count;
    rx->phase = RX_DISCARDING;
    rx->pending_status |= L2_RX_ER;
    report_error(board, core, FLAG_RX_ER, 0);
    intc_raise_mii(board, EVENT_RX_ERROR, core);
    if (rx->error_window != board->now / ERROR_WINDOW_CYCLES) {
        rx->error_window = board->now / ERROR_WINDOW_CYCLES;
        rx->errors_in_window = 0;
    }
    rx->errors_in_window += 2; /* nibbles */
    if (rx->errors_in_window == ERRORS_PER_WINDOW) {
        intc_raise_mii(board, EVENT_RX_ERROR_32, core);
    }
}

static void signal_end(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (rx->phase == RX_PREAMBLE || rx->count <= FIELD(rx->frame_limits, 15, 0)) {
        report_error(board, core, FLAG_SHORT_FRAME, RXERR_SHORT_FRAME);
    }
    rx->phase = RX_IDLE;
    change_flags(board, core, 0, FLAG_EOF);
    intc_raise_mii(board, EVENT_RX_EOF, core);
}

static void end_frame(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (rx->odd_nibble) {
        rx->pending_status |= L2_NIBBLE;
        change_flags(board, core, 0, FLAG_NIBBLE);
        intc_raise_mii(board, EVENT_RX_NIBBLE, core);
    }
    if (!rx->cut_short && (rx->crc != CRC_RESIDUE || rx->odd_nibble)) {
        rx->pending_status |= L2_CRC;
        change_flags(board, core, 0, FLAG_CRC);
        intc_raise_mii(board, EVENT_RX_CRC, core);
    }
    signal_end(board, core);
    delay(board, core, DELAYED_END, 0);
}

void mii_rx_symbol(struct sim_board *board, uint32_t core, struct symbol symbol)
{
    struct receiver *rx = &board->mii.receivers[core];
    if (symbol.kind == SYMBOL_END) {
        rx->end_cycle = board->now;
    }
    if (symbol.kind == SYMBOL_START && rx->config & RXCFG_ENABLE) {
        start_frame(board, core);
    } else if (rx->phase == RX_IDLE) {
        return;
    } else if (symbol.kind == SYMBOL_END) {
        end_frame(board, core);
    } else if (symbol.kind == SYMBOL_ERROR) {
        take_error(board, core);
    } else if (rx->phase == RX_PREAMBLE) {
        take_preamble(board, core, symbol.data);
    } else if (rx->phase == RX_DATA) {
        /* A last nibble is delivered as a byte (TRM 4.4.6.2.2.4.1). */
        take_data(board, core, symbol.data);
        rx->odd_nibble = symbol.kind == SYMBOL_NIBBLE && !rx->cut_short;
    }
}

static void reset(struct sim_board *board, uint32_t core)
{
    struct receiver *rx = &board->mii.receivers[core];
    mii_buffers_reset(board, core);
    rx->pipeline_tail = rx->pipeline_head;
    board_set_timer(board, TIMER_RX + core, NEVER);
    bool spared = rx->phase == RX_PREAMBLE && !board->parameters->reset_in_preamble_loses_frame;
    if (rx->phase != RX_IDLE && !spared) {
        signal_end(board, core);
    }
}

void mii_rx_command(struct sim_board *board, uint32_t core, uint32_t command)
{
    bool swapped = board->parameters->bit_20_clears_eof;
    uint32_t cleared = (command & RX_CLEAR_BIT_20 ? (swapped ? FLAG_EOF : FLAG_SOF) : 0) |
                       (command & RX_CLEAR_BIT_22 ? (swapped ? FLAG_SOF : FLAG_EOF) : 0) |
                       (command & RX_CLEAR_SFD ? FLAG_SFD : 0) |
                       (command & RX_CLEAR_ERRORS ? ERROR_FLAGS : 0);
    change_flags(board, core, cleared, 0);
    if (command & RX_CLEAR_ERRORS && !board->parameters->rx_errors_clear_by_write) {
        board_will_change(board, SOURCE_DEVICES, DEVICE_MII);
        board->mii.receivers[core].error_register = 0;
    }
    if (command & (RX_POP_8 | RX_POP_16)) {
        mii_l1_pop(board, core, command & RX_POP_16 ? 2 : 1);
    }
    if (command & RX_RESET) {
        reset(board, core);
    }
}

uint32_t mii_rx_status(struct sim_board *board, uint32_t core)
{
    const struct receiver *rx = &board->mii.receivers[core];
    return rx->flags | (rx->config & RXCFG_L2 ? 0 : mii_l1_view(board, core));
}
