/* Timed sending: finds the slot that is due next, and makes its frame ready shortly before.
 *
 * Both cores follow every slot, so that either port can take one over. The background does this,
 * and so does the transmitter of a port that sends any of them. Cut-through to a port that sends
 * none is not held up. */

#include "macros.inc"

/* The port is reserved this long before a deadline. That covers a header that holds the
 * transmitter up, and the loading of the frame. */
#define LEAD_NS 5000
#define STALE_SHIFT 21 /* a frame that is 2 ms late is left out */

#define TABLE (TIMED_TABLE - ICSS_SHARED_RAM)
#define DUE_NS (SLOT_DUE_NS + 4 * TX_PORT)
#define COUNT (SLOT_COUNT + 4 * TX_PORT)
#define COMPARE_BIT (TIMED_COMPARE + CORE)
#define COMPARE (IEP_CMP + 4 * COMPARE_BIT)
#define COMPARE_MASK 0xF8 /* the counter steps by 5, and can miss the last values before it wraps */

/* A slot, once loaded. */
#define buffer r2
#define interval_ns r3
#define count_limit r4
#define ports r5.b0
#define epoch r5.b1
#define number r5.b2
#if TX_PORT == 0
#define due_ns r6
#define slot_count r8
#else
#define due_ns r7
#define slot_count r9
#endif

    .section .text.switch, "ax"

/* Returns if there is nothing to do. Otherwise it ends the step, by way of step_exit. */
routine timed_keep
    if_set  flags, TIMED_READY_BIT, 2f
    lbco    &t0, TX_BLOCK, PORT_TIMED_SLOTS, 1
    if_unequal t0.b0, timed_slots, timed_change
    if_equal timed_slots, 0, 2f
    if_clear flags, TIMED_PLANNED_BIT, timed_plan

    /* The compare hits early around the counter's wrap, and never if it was set too late, so the
     * clock has the last word. */
    if_clear flags, TIMED_ARMED_BIT, 1f
    lbco    &t0, IEP, IEP_CMP_STS, 4
    if_clear t0, COMPARE_BIT, 2f
1:  set_flag flags, TIMED_ARMED_BIT
    lbco    &t1, IEP, COMPARE, 4
    read_time t0
    sub     t3, t0, t1
    if_clear t3, 31, timed_reached
    if_greater t0, t1, timed_await_wrap
2:  return

/* A compare beyond the wrap would hit all the time, so the plan is made again from there. */
timed_await_wrap:
    set_flag flags, TIMED_WRAPS_BIT
    ldi32   t0, 0xFFFFFFFF
    jmp     timed_set_compare

#define slots_left r2
#define earliest_ns r4
timed_change:
    mov     timed_slots, t0.b0
    and     timed_ours, timed_ours, timed_slots
timed_plan:
    mov     slots_left, timed_slots
    ldi     r3, 0
    sbco    &slots_left, TX_BLOCK, PORT_TIMED_RUNNING, 8 /* and timed_claim */
    if_equal slots_left, 0, timed_done
    set_flag flags, TIMED_PLANNED_BIT
    clear_flag flags, TIMED_WRAPS_BIT
    ldi     t2, TABLE + DUE_NS

    /* The highest slot is the first candidate, and the loop tries each one below it. */
    lmbd    t1, slots_left, 1
    lsl     timed_slot, t1, SLOT_SHIFT
    add     t0, t2, timed_slot
    lbco    &earliest_ns, SHARED, t0, 4
    ldi     t1, 0
    loop    2f, TIMED_SLOTS - 1
    add     t0, t2, t1
    lbco    &t0, SHARED, t0, 4
    if_clear slots_left, 0, 1f
    if_before earliest_ns, t0, 1f
    mov     earliest_ns, t0
    mov     timed_slot, t1
1:  lsr     slots_left, slots_left, 1
    add     t1, t1, SLOT_SIZE

2:  ldi     t0, LEAD_NS
    sub     t0, earliest_ns, t0
timed_set_compare:
    clear_flag flags, TIMED_ARMED_BIT
    and     t0.b0, t0.b0, COMPARE_MASK
    sbco    &t0, IEP, COMPARE, 4
    ldi     t0, 1 << COMPARE_BIT
    sbco    &t0, IEP, IEP_CMP_STS, 4
timed_done:
    jmp     step_exit

timed_wrapped:
    clear_flag flags, TIMED_PLANNED_BIT
    jmp     step_exit

/* Takes the slot past its deadline. t3 tells how late that is. */
timed_reached:
    if_set  flags, TIMED_WRAPS_BIT, timed_wrapped
    ldi     t2, TABLE
    add     t2, t2, timed_slot
    lbco    &buffer, SHARED, t2, SLOT_SIZE
    /* The host may have begun to reuse the buffer before it could see the claim. */
    sbco    &buffer, TX_BLOCK, PORT_TIMED_CLAIM, 4
    lbco    &t0, SHARED, t2, 4
    if_unequal t0, buffer, timed_done

    clear_flag flags, TIMED_PLANNED_BIT
    lsr     number, timed_slot, SLOT_SHIFT
    clear_flag timed_ours, number
    add     t0, due_ns, interval_ns
    add     t2, t2, DUE_NS
    sbco    &t0, SHARED, t2, 4
    sub     t0, slot_count, count_limit
    if_clear t0, 31, timed_done
    add     t0, slot_count, 1
    add     t2, t2, COUNT - DUE_NS
    sbco    &t0, SHARED, t2, 4

    lsr     t3, t3, STALE_SHIFT
    if_unequal t3, 0, timed_done
    if_set  ports, TX_PORT, 1f
    lbco    &t1, SHARED, SWITCH_FLUSH_COUNT, 1
    if_equal t1.b0, epoch, timed_done
1:  mov     t1, due_ns
    ldi     t2, 0
    sbco    &t0, TX_BLOCK, PORT_TIMED_COUNT, 9 /* and timed_due_ns, and timed_tail */
    set_flag flags, TIMED_READY_BIT
    set_flag timed_ours, number
    jmp     step_exit

/* The transmitter sees the buffer as a ring that never wraps. */
routine timed_take
    lbco    &t0, TX_BLOCK, PORT_TIMED_CLAIM, 12
    mov     tx_ring, t0
    if_set  tx_flags, TX_IDLE_BIT, 1f
    if_before t2, tx_wake_ns, 2f
1:  mov     tx_wake_ns, t2
2:  ldi32   tx_ring_state, 0xFF << 8 | PORT_TIMED_TAIL << 16 | 1 << (TX_TIMED_BIT + 24)
    jmp     tx_ring_chosen

.macro insert_count offset, size
    sub     t2, \offset, t0
    if_at_least t2, BLOCK_BYTES, .Ldone\@
    add     register_pointer, t2, BLOCK_IN_REGISTERS
    t1_to_pointer \size
.Ldone\@:
.endm

/* For the block that has just been loaded from offset t0 of the buffer. */
routine timed_insert_counts
    lbco    &t1, TX_BLOCK, PORT_TIMED_COUNT, 4
    sub     t0, t0, BLOCK_BYTES
    insert_count tx_detail.w0, MVI_32
    insert_count tx_detail.w2, MVI_16
    return
