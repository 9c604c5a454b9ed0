/* The self-test's measurements on a PRU core. The host writes two arguments to the start of the
 * core's data RAM and starts it at an entry below; the core leaves two results there, and halts.
 * With a cable from port to port, a core receives what it sends. */

#include "switch/macros.inc"

#define CONTROL_CYCLE 0x0C
#define MDIO_USER_ACCESS 0x80
#define MDIO_GO_BIT 31
#define EVENT_TX_UNDERFLOW 39

#define OWN_RAM RX_BLOCK
#define EXCHANGE_BYTES 8
#define ROUNDS 250
#define STORES_IN_A_ROW 8
/* Two such frames fit the FIFO, with their preambles and checksums. */
#define FRAME_WORDS 9
#define UNDERFLOW_POLLS 1000
#define SETTLE_CYCLES 4000

/* None of these is t0 to t3, which the macros use. */
#define argument_0 r20
#define argument_1 r21
#define result_0 r24
#define result_1 r25
#define counters r3
#define before r4
#define after r5
#define left r6
#define events r7
#define event_status r8
#define resume r9.w0

    .text
routine _start /* in the order of probe.py's entries */
    .irp entry, time_nothing, time_load, time_stores, hammer, send_one, send_queued, send_pair, \
        reset_in_preamble, time_link_change
    jmp     \entry
    .endr

.macro begin
    zero    &r0, 30 * 4
    lbco    &argument_0, OWN_RAM, 0, EXCHANGE_BYTES
.endm

finish:
    sbco    &result_0, OWN_RAM, 0, EXCHANGE_BYTES
    halt

.macro pause cycles
    loop    1f, \cycles
    nop
1:
.endm

/* Accesses to four bytes at argument 0. Results: the least and the most cycles between two
 * readings of the cycle counter. */

.macro time_access repeats, instruction
    begin
    ldi32   counters, ICSS_CONTROL + CORE * ICSS_CONTROL_STRIDE
    ldi     left, ROUNDS
    fill    &result_0, 4
2:  and     t0, left, 15 /* meet the other core's accesses at every phase */
    add     t0, t0, 1
    pause   t0.w0
    lbbo    &before, counters, CONTROL_CYCLE, 4
    .rept \repeats
    \instruction &r2, argument_0, 0, 4
    .endr
    lbbo    &after, counters, CONTROL_CYCLE, 4
    sub     after, after, before
    min     result_0, result_0, after
    max     result_1, result_1, after
    sub     left, left, 1
    if_unequal left, 0, 2b
    jmp     finish
.endm

time_nothing:
    time_access 0, lbbo

time_load:
    time_access 1, lbbo

time_stores:
    time_access STORES_IN_A_ROW, sbbo

/* Read blocks from an address, as the switch does, until halted. */
hammer:
    begin
1:  lbbo    &r2, argument_0, 0, BLOCK_BYTES
    jmp     1b

/* Frames. The host reads their events and captures afterwards. */

.macro begin_frames
    begin
    ldi32   r30, 0xFFFF0000
    ldi     event_status, MII_EVENT_STATUS
    command RX_RESET | RX_CLEAR_ALL | TX_RESET
    lbco    &before, IEP, TX_SOF_CAPTURE, 4
.endm

.macro push kind
    add     r30.w0, r30.w0, 0x95
    nop
    command \kind
    nop
.endm

/* All but the checksum. With the automatic preamble, the first pushes must be of single bytes. */
push_frame:
    push    TX_PUSH_8
    push    TX_PUSH_8
    .rept FRAME_WORDS - 1
    push    TX_PUSH_16
    .endr
    jmp     resume

.macro send ending
    jal     resume, push_frame
    command \ending
.endm

/* Result 0: when the frame began. */
.macro await_start
1:  lbco    &result_0, IEP, TX_SOF_CAPTURE, 4
    if_equal result_0, before, 1b
.endm

/* Result 1: the bytes that have arrived. */
finish_frames:
    ldi     t0, SETTLE_CYCLES
    pause   t0.w0
    xin     L2_BANK_0, &r18, 1
    and     result_1, r18.b0, L2_MASK
    jmp     finish

/* Arguments: whether to give TX_EOF, and cycles to let pass before polling.
 * Result 0: the time 4 cycles after the start of the poll that saw the underflow event. */
send_one:
    begin_frames
    jal     resume, push_frame
    if_equal argument_0, 0, 2f
    command TX_PUSH_FCS | TX_END
    jmp     3f
2:  command TX_PUSH_FCS
3:  await_start
    ldi     left, UNDERFLOW_POLLS
    pause   argument_1.w0
4:  lbco    &events, INTC, event_status, 4
    if_set  events, MII_EVENT_BIT(EVENT_TX_UNDERFLOW, TX_PORT), 5f
    sub     left, left, 1
    if_unequal left, 0, 4b
5:  read_time result_0
    jmp     finish_frames

/* A second frame, straight behind the first one's TX_EOF. */
send_queued:
    begin_frames
    send    TX_PUSH_FCS | TX_END
    nop
    send    TX_PUSH_FCS | TX_END
    jmp     finish_frames

/* A second frame, argument 0 ns after the first began. TXIPG then sets the gap. */
send_pair:
    begin_frames
    send    TX_PUSH_FCS | TX_END
    await_start
    add     after, result_0, argument_0
2:  read_time t0
    if_before t0, after, 2b
    command TX_RESET
    send    TX_PUSH_FCS | TX_END
    jmp     finish_frames

/* Result 0: the events just after the reset, which show whether it came before the SFD. */
reset_in_preamble:
    begin_frames
    send    TX_PUSH_FCS | TX_END
2:  lbco    &events, INTC, event_status, 4
    if_clear events, MII_EVENT_BIT(EVENT_RX_SOF, RX_PORT), 2b
    command RX_RESET
    lbco    &result_0, INTC, event_status, 4
    jmp     finish_frames

/* Arguments: an MDIO command, and a bit of MDIO_LINK. Results: the times at which the command
 * ended and that bit changed. */
time_link_change:
    begin
    lbco    &before, MDIO, MDIO_LINK, 4
    sbco    &argument_0, MDIO, MDIO_USER_ACCESS, 4
1:  lbco    &t0, MDIO, MDIO_USER_ACCESS, 4
    if_set  t0, MDIO_GO_BIT, 1b
    read_time result_0
2:  lbco    &after, MDIO, MDIO_LINK, 4
    xor     after, after, before
    if_clear after, argument_1, 2b
    read_time result_1
    jmp     finish
