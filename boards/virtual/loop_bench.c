#include "loop_bench_api.h"

#include <stdlib.h>
#include <string.h>

#include "icefield_sim.h"
#include "icss_map.h"
#include "switch/bus.h"

enum {
    CABLE_DELAY_NS = 280 // about what two TLK110s take
};

struct loop_bench {
    struct icss_bus bus;
    struct sim *sim;
    struct sim_board *board;
    struct sim_cable *cable;
};

static uint32_t read_word(struct icss_bus *bus, uint32_t address)
{
    return sim_bus_read(((struct loop_bench *)bus)->board, address);
}

static void write_word(struct icss_bus *bus, uint32_t address, uint32_t value)
{
    sim_bus_write(((struct loop_bench *)bus)->board, address, value);
}

static bool assemble(struct loop_bench *bench, const struct sim_parameters *parameters)
{
    if (!(bench->sim = sim_create(parameters)) || !(bench->board = sim_add_board(bench->sim, 0))) {
        return false;
    }
    // The self-test breaks this rule to see what follows.
    sim_tolerate(bench->sim, SIM_RULE_TX_SEQUENCE);
    bench->cable = sim_connect(sim_board_port(bench->board, 0), sim_board_port(bench->board, 1),
                               CABLE_DELAY_NS);
    return bench->cable != NULL;
}

struct loop_bench *loop_bench_create(const uint8_t *parameters, uint32_t parameters_size)
{
    struct sim_parameters chosen = sim_pessimistic;
    if (parameters_size != 0 && parameters_size != sizeof chosen) {
        errno = EINVAL;
        return NULL;
    }
    memcpy(&chosen, parameters, parameters_size);
    struct loop_bench *bench = calloc(1, sizeof *bench);
    if (bench == NULL || !assemble(bench, &chosen)) {
        loop_bench_destroy(bench);
        errno = ENOMEM;
        return NULL;
    }
    bench->bus = (struct icss_bus){.read = read_word, .write = write_word};
    return bench;
}

void loop_bench_destroy(struct loop_bench *bench)
{
    if (bench != NULL && bench->sim != NULL) {
        sim_destroy(bench->sim);
    }
    free(bench);
}

struct icss_bus *loop_bench_bus(struct loop_bench *bench)
{
    return &bench->bus;
}

void loop_bench_unplug(struct loop_bench *bench)
{
    sim_cable_set(bench->cable, SIM_CABLE_BROKEN, SIM_CABLE_BROKEN);
}

int64_t loop_bench_run(struct loop_bench *bench, int64_t duration_ns)
{
    sim_run(bench->sim, sim_now_ns(bench->sim) + duration_ns, SIM_STOP_TIME);
    return (int64_t)sim_now_ns(bench->sim);
}

bool loop_bench_interrupts(struct loop_bench *bench)
{
    return sim_bus_interrupts(bench->board) & 1u << HOST_INTERRUPT;
}

const char *loop_bench_violation(struct loop_bench *bench)
{
    const char *text = sim_violation(bench->sim);
    return text != NULL ? text : "";
}
