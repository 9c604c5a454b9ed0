#include "idle.h"

#include <string.h>

#include "board.h"
#include "simulation.h"

/* Snapshots are taken at doubling distances, which finds a loop of any shape (Brent's method). */
#define FIRST_PATIENCE_JUMPS 4u
#define MAX_PATIENCE_JUMPS 1024u

static void take_snapshot(struct core *core, uint32_t patience)
{
    struct idle *idle = &core->idle;
    memset(idle->reads, 0, sizeof idle->reads);
    idle->reads[SOURCE_DEVICES] = DEVICE_SETTINGS;
    idle->jumps_left = idle->patience = patience;
    idle->pc = core->pc;
    idle->cycles = core->cycle;
    idle->instructions = core->instructions;
    idle->context = core->context;
}

bool idle_check(struct core *core)
{
    struct idle *idle = &core->idle;
    if (idle->catching_up || !core->board->sim->skips_idle) {
        return false;
    }
    if (idle->jumps_left == 0) {
        take_snapshot(core, FIRST_PATIENCE_JUMPS);
    } else if (core->pc == idle->pc &&
               memcmp(&core->context, &idle->context, sizeof core->context) == 0) {
        idle->cycles = core->cycle - idle->cycles;
        idle->instructions = core->instructions - idle->instructions;
        idle->asleep = true;
    } else if (--idle->jumps_left == 0) {
        take_snapshot(core, (uint32_t)earlier(2 * idle->patience, MAX_PATIENCE_JUMPS));
    }
    return idle->asleep;
}

static void catch_up(struct core *core)
{
    struct sim_board *board = core->board;
    struct idle *idle = &core->idle;
    /* Within a cycle, core 0 acts before core 1. */
    uint64_t until = board->now + (board->actor != NULL && core->number == 0);
    if (core->cycle < until) {
        uint64_t periods = (until - core->cycle) / idle->cycles;
        core->cycle += periods * idle->cycles;
        core->instructions += periods * idle->instructions;
        core->skipped_instructions += periods * idle->instructions;
    }
    idle->asleep = false;
    idle->catching_up = true;
    core_replay(core, until);
    idle->catching_up = false;
}

void idle_disturb(struct core *core)
{
    if (core->idle.asleep) {
        catch_up(core);
    }
    memset(core->idle.reads, 0, sizeof core->idle.reads);
    idle_forget(&core->idle);
}
