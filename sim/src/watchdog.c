/* The IEP's two watchdogs (TRM 4.4.3.5), which count the ticks of one free-running divider. */

#include "board.h"

enum watchdog_register {
    WD_PREDIV = 0x200,
    PDI_WD_TIM = 0x204,
    PD_WD_TIM = 0x208,
    WD_STATUS = 0x20C,
    WD_EXP_CNT = 0x210,
    WD_CTRL = 0x214,
};

enum unit {
    PD,
    PDI,
};

#define DIVIDER_RESET 20000u
#define TIMEOUT_RESET 1000u
#define UNIT_BIT(unit) BIT(16 * (unit))

void watchdog_reset(struct sim_board *board)
{
    board->iep.watchdogs = (struct watchdogs){
        .divider = DIVIDER_RESET,
        .divider_origin = board->now,
        .units = {{.timeout_ticks = TIMEOUT_RESET}, {.timeout_ticks = TIMEOUT_RESET}},
    };
}

static int64_t present_tick(const struct sim_board *board)
{
    const struct watchdogs *all = &board->iep.watchdogs;
    return (int64_t)((board->now - all->divider_origin) / all->divider);
}

static bool is_counting(const struct watchdog *unit)
{
    return unit->enabled && unit->timeout_ticks != 0 && !unit->expired;
}

static uint64_t expiry_cycle(const struct watchdogs *all, const struct watchdog *unit)
{
    if (!is_counting(unit)) {
        return NEVER;
    }
    return all->divider_origin + (uint64_t)(unit->start_tick + unit->timeout_ticks) * all->divider;
}

static void schedule(struct sim_board *board)
{
    const struct watchdogs *all = &board->iep.watchdogs;
    board_set_timer(
        board, TIMER_WATCHDOG,
        earlier(expiry_cycle(all, &all->units[PD]), expiry_cycle(all, &all->units[PDI])));
}

void watchdog_on_timer(struct sim_board *board)
{
    struct watchdogs *all = &board->iep.watchdogs;
    board_will_change(board, SOURCE_DEVICES, DEVICE_IEP);
    for (enum unit number = PD; number <= PDI; number++) {
        struct watchdog *unit = &all->units[number];
        if (expiry_cycle(all, unit) <= board->now) {
            unit->expired = true;
            unit->expiries += unit->expiries < UINT8_MAX;
            intc_raise(board, number == PD ? EVENT_PD_WATCHDOG : EVENT_PDI_WATCHDOG);
        }
    }
    schedule(board);
}

static void restart(struct sim_board *board, struct watchdog *unit)
{
    unit->start_tick = present_tick(board);
    unit->expired &= !board->parameters->watchdog_write_rearms;
}

void watchdog_inputs_sampled(struct sim_board *board)
{
    restart(board, &board->iep.watchdogs.units[PDI]);
    schedule(board);
}

static uint32_t read_count(struct sim_board *board, const struct watchdog *unit)
{
    board_note_activity(board);
    uint32_t ticks = unit->expired       ? unit->timeout_ticks
                     : is_counting(unit) ? (uint32_t)(present_tick(board) - unit->start_tick)
                                         : 0;
    return board->parameters->watchdog_counts_down ? unit->timeout_ticks - ticks : ticks;
}

static uint32_t by_unit(bool pd, bool pdi)
{
    return (pd ? UNIT_BIT(PD) : 0) | (pdi ? UNIT_BIT(PDI) : 0);
}

bool watchdog_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    const struct watchdog *units = board->iep.watchdogs.units;
    switch (offset) {
    case WD_PREDIV:
        *value = board->iep.watchdogs.divider;
        return true;
    case PDI_WD_TIM:
    case PD_WD_TIM:
        *value = read_count(board, &units[offset == PD_WD_TIM ? PD : PDI]);
        return true;
    case WD_STATUS:
        *value = by_unit(!units[PD].expired, !units[PDI].expired);
        return true;
    case WD_EXP_CNT:
        *value = units[PD].expiries << 8 | units[PDI].expiries;
        return true;
    case WD_CTRL:
        *value = by_unit(units[PD].enabled, units[PDI].enabled);
        return true;
    default:
        return false;
    }
}

static void write_divider(struct sim_board *board, struct write write)
{
    struct watchdogs *all = &board->iep.watchdogs;
    uint32_t divider = FIELD(merged(all->divider, write), 15, 0);
    if (divider == 0) {
        board_violate(board, SIM_RULE_CONFIGURATION, "the watchdogs' divider is 0");
        return;
    }
    for (enum unit number = PD; number <= PDI; number++) {
        all->units[number].start_tick -= present_tick(board);
    }
    all->divider_origin = board->now;
    all->divider = divider;
}

static void write_timeout(struct sim_board *board, struct watchdog *unit, struct write write)
{
    unit->timeout_ticks = FIELD(merged(unit->timeout_ticks, write), 15, 0);
    restart(board, unit);
}

static void write_enables(struct sim_board *board, struct write write)
{
    struct watchdog *units = board->iep.watchdogs.units;
    uint32_t enables = merged(by_unit(units[PD].enabled, units[PDI].enabled), write);
    for (enum unit number = PD; number <= PDI; number++) {
        struct watchdog *unit = &units[number];
        if (unit->enabled != !!(enables & UNIT_BIT(number))) {
            unit->enabled = !unit->enabled;
            unit->expired = false;
            restart(board, unit);
        }
    }
}

bool watchdog_write(struct sim_board *board, uint32_t offset, struct write write)
{
    struct watchdog *units = board->iep.watchdogs.units;
    switch (offset) {
    case WD_PREDIV:
        write_divider(board, write);
        break;
    case PDI_WD_TIM:
    case PD_WD_TIM:
        write_timeout(board, &units[offset == PD_WD_TIM ? PD : PDI], write);
        break;
    case WD_EXP_CNT:
        units[PD].expiries = units[PDI].expiries = 0;
        break;
    case WD_CTRL:
        write_enables(board, write);
        break;
    default:
        return false;
    }
    schedule(board);
    return true;
}
