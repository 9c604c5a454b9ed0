#include "tap.h"

#include <stdlib.h>
#include <string.h>

#include "simulation.h"

#define BIT_PS_100_MBIT 10000u
#define BIT_PS_10_MBIT 100000u

struct sim_port *sim_add_tap(struct sim *sim)
{
    struct tap *tap = sim->tap_count < SIM_MAX_TAPS ? calloc(1, sizeof *tap) : NULL;
    if (tap == NULL) {
        return NULL;
    }
    sim->taps[sim->tap_count++] = tap;
    port_init(&tap->port, sim, NULL, 0);
    sim_port_record(&tap->port, SIM_RECEIVED);
    sim_tap_set_abilities(&tap->port, ALL_LINK_MODES, true);
    return &tap->port;
}

void tap_destroy(struct tap *tap)
{
    frame_queue_clear(&tap->outgoing);
    port_destroy(&tap->port);
    free(tap);
}

void sim_tap_set_abilities(struct sim_port *tap, uint32_t abilities, bool negotiates)
{
    link_offer(tap, abilities, negotiates, tap->sim->now_ps);
}

static void append_fcs(uint8_t *data, uint32_t length)
{
    uint32_t crc = CRC_INITIAL;
    for (uint32_t index = 0; index < length; index++) {
        crc = crc_add(crc, data[index]);
    }
    crc = ~crc;
    memcpy(data + length, &crc, FCS_BYTES);
}

bool sim_tap_send_with(struct sim_port *port, uint64_t at_ns, const uint8_t *data, uint32_t length,
                       const struct sim_send_options *options)
{
    bool adds_fcs = !(options->flags & SIM_SEND_NO_FCS);
    bool pads = adds_fcs && !(options->flags & SIM_SEND_NO_PADDING);
    uint32_t padded = pads && length < MIN_PAYLOAD_BYTES ? MIN_PAYLOAD_BYTES : length;
    uint32_t fcs_bytes = adds_fcs ? FCS_BYTES : 0;
    if (padded > SIM_MAX_FRAME_BYTES - fcs_bytes || at_ns > MAX_TIME_NS) {
        return false;
    }
    struct frame *frame = frame_queue_append(&((struct tap *)port)->outgoing, padded + fcs_bytes);
    if (frame == NULL) {
        return false;
    }
    frame->start_ps = later(at_ns * PS_PER_NS, port->sim->now_ps);
    frame->options = *options;
    memcpy(frame->data, data, length);
    if (adds_fcs) {
        append_fcs(frame->data, padded);
    }
    return true;
}

bool sim_tap_send(struct sim_port *tap, uint64_t at_ns, const uint8_t *frame, uint32_t length,
                  uint32_t flags)
{
    struct sim_send_options options = {flags, PREAMBLE_BYTES, GAP_BITS, 0};
    return sim_tap_send_with(tap, at_ns, frame, length, &options);
}

uint32_t sim_tap_backlog(const struct sim_port *tap)
{
    return ((const struct tap *)tap)->outgoing.count;
}

bool sim_tap_receive(struct sim_port *tap, struct sim_frame *frame)
{
    return sim_port_take(tap, SIM_RECEIVED, frame);
}

static uint64_t next_send_ps(const struct tap *tap)
{
    const struct frame *frame = tap->outgoing.first;
    if (frame == NULL) {
        return NEVER;
    }
    if (tap->sending) {
        return tap->position_ps;
    }
    return later(frame->start_ps, tap->position_ps + frame->options.gap_bits * tap->byte_ps / 8);
}

uint64_t tap_due_ps(const struct tap *tap)
{
    return earlier(next_send_ps(tap), port_next_symbol_ps(&tap->port));
}

static void emit(struct tap *tap, enum symbol_kind kind, uint8_t data, uint64_t duration_ps)
{
    tap->position_ps += duration_ps;
    port_send(&tap->port, (struct symbol){tap->position_ps, kind, data});
}

static void start_frame(struct tap *tap)
{
    tap->position_ps = next_send_ps(tap);
    tap->byte_ps = 8 * (port_is_10_mbit(&tap->port) ? BIT_PS_10_MBIT : BIT_PS_100_MBIT);
    tap->bytes_sent = 0;
    tap->sending = true;
    emit(tap, SYMBOL_START, 0, 0);
}

static void continue_frame(struct tap *tap)
{
    const struct frame *frame = tap->outgoing.first;
    const struct sim_send_options *options = &frame->options;
    int64_t index = (int64_t)tap->bytes_sent++ - options->preamble_bytes - 1;
    if (index < 0) {
        emit(tap, SYMBOL_BYTE, index == -1 ? SFD_BYTE : PREAMBLE_BYTE, tap->byte_ps);
    } else if (index < frame->length) {
        bool error = options->flags & SIM_SEND_RX_ERROR && index == options->error_at;
        emit(tap, error ? SYMBOL_ERROR : SYMBOL_BYTE, frame->data[index], tap->byte_ps);
    } else {
        if (options->flags & SIM_SEND_ODD_NIBBLE) {
            emit(tap, SYMBOL_NIBBLE, 0, tap->byte_ps / 2);
        }
        emit(tap, SYMBOL_END, 0, 0);
        tap->sending = false;
        frame_queue_drop_first(&tap->outgoing);
    }
}

void tap_send_until(struct tap *tap, uint64_t horizon_ps)
{
    while (next_send_ps(tap) < horizon_ps) {
        if (tap->sending) {
            continue_frame(tap);
        } else {
            start_frame(tap);
        }
    }
}

void tap_receive_until(struct tap *tap, uint64_t horizon_ps)
{
    while (port_next_symbol_ps(&tap->port) < horizon_ps) {
        port_receive_next(&tap->port);
    }
}
