/* A one-step end-to-end transparent clock (IEEE 1588-2008 11.5, and Annex D for UDP over IPv4).
 *
 * The correction field and the UDP checksum both lie in a frame's second block. That is pushed
 * only after the frame has begun, when the IEP has captured the instant of its start.
 *
 * A VLAN tag moves every field up by one register, which the scratchpad's shift undoes. */

#include "macros.inc"

#define SHORTEST_EVENT_BYTES 90 /* a Sync, untagged and with its FCS */

/* The first block. */
#define ip_version r5.b2
#define ip_fragment r7.w0
#define ip_protocol r7.b3
#define IPV4_WITHOUT_OPTIONS 0x45
#define MORE_FRAGMENTS_AND_OFFSET 0x3F
#define PROTOCOL_UDP 17

/* The second block. The correction's nanoseconds are big-endian, from r6.b2 to r7.b3. */
#define udp_port r3.w0
#define udp_checksum r4
#define message_type r4.b2
#define ptp_version r4.b3
#define EVENT_PORT 0x3F01 /* 319 */
#define NOT_SYNC_OR_DELAY_REQ 0x0E
#define VERSION_MASK 0x0F
#define VERSION_2 2

#define HEADER_BYTES (BLOCK_BYTES - 4)

/* The multiplier's registers are fixed. tx_detail and tx_wake_ns are dead by now. */
#define MULTIPLIER 0
#define residence_ns r27
#define factor_a r28
#define factor_b r29

    .section .text.switch, "ax"

/* Withdraws OPTION_RESIDENCE_BIT unless `block` begins a whole UDP datagram. */
routine clock_inspect
    if_unequal ether_type, TYPE_VLAN, 1f
    set_flag tx_flags, TX_TAGGED_BIT
    ldi     pad_shift, PAD_TX_BLOCK + 1
    xin     FRAME_PAD, &block, HEADER_BYTES
1:  if_less tx_length, SHORTEST_EVENT_BYTES, 2f
    if_unequal ether_type, TYPE_IPV4, 2f
    if_unequal ip_version, IPV4_WITHOUT_OPTIONS, 2f
    and     r7.b0, r7.b0, MORE_FRAGMENTS_AND_OFFSET
    if_unequal ip_fragment, 0, 2f
    if_equal ip_protocol, PROTOCOL_UDP, 3f
2:  clear_flag tx_options, OPTION_RESIDENCE_BIT
3:  return

/* Corrects the second block, if it is an event message's. t0 is when the frame began. */
routine clock_correct
    ldi     pad_shift, PAD_TX_BLOCK
    if_clear tx_flags, TX_TAGGED_BIT, 1f
    ldi     pad_shift, PAD_TX_BLOCK + 1
1:  xin     FRAME_PAD, &block, HEADER_BYTES
    ldi     t1, EVENT_PORT
    if_unequal udp_port, t1, 2f
    and     t1, message_type, NOT_SYNC_OR_DELAY_REQ
    if_unequal t1, 0, 2f
    and     t1, ptp_version, VERSION_MASK
    if_unequal t1, VERSION_2, 2f

    mov     t2, factor_b
    lbco    &factor_b, SHARED, SWITCH_CLOCK_RATE, 4
    lbco    &t1, TX_BLOCK, PORT_RESIDENCE_OFFSET_NS, 4
    add     t0, t0, t1
    sub     t0, t0, tx_detail
    lsl     factor_a, t0, 1
    mov     t0.b0, udp_checksum.b1 /* meanwhile the product settles */
    mov     t0.b1, udp_checksum.b0
    xin     MULTIPLIER, &residence_ns, 4
    mov     factor_b, t2

    not     t1, residence_ns
    add     r7.b3, r7.b3, residence_ns.b0
    adc     r7.b2, r7.b2, residence_ns.b1
    adc     r7.b1, r7.b1, residence_ns.b2
    adc     r7.b0, r7.b0, residence_ns.b3
    adc     r6.b3, r6.b3, 0
    adc     r6.b2, r6.b2, 0

    /* In one's complement, the checksum falls by the residence time and regains the carry that a
     * negative correction has just lost (RFC 1624). 0 means that there is no checksum. */
    adc     t0.w0, t0.w0, t1.w0
    adc     t0.w0, t0.w0, t1.w2
    adc     t0.w0, t0.w0, 0
    adc     t0.w0, t0.w0, 0
    if_equal udp_checksum.w0, 0, 1f
    mov     udp_checksum.b0, t0.b1
    mov     udp_checksum.b1, t0.b0
1:  xout    FRAME_PAD, &block, HEADER_BYTES

    clear_flag tx_options, OPTION_HAS_FCS_BIT
    sub     tx_left, tx_left, FRAME_FCS_BYTES
    sub     tx_length, tx_length, FRAME_FCS_BYTES
2:  return
