#include "board.h"

/* In words. */
enum cfg_register {
    REVID,
    SYSCFG,
    GPCFG,
    CGR = GPCFG + CORE_COUNT,
    ISRP,
    ISP,
    IESP,
    IECP,
    PMAO = 10,
    MII_RT,
    IEPCLK,
    SPP,
    PIN_MX = 16,
};

#define REVISION 0x47000000u
#define SYSCFG_RESET 0x1Au
#define SYSCFG_STANDBY_INIT BIT(4)
#define CGR_ALL_CLOCKS_ON 0x24924u
#define GPI_MODE_PARALLEL 1u
#define GPI_MODE_MII 3u
#define SPP_SHIFT BIT(1)

void cfg_reset(struct sim_board *board)
{
    board->cfg = (struct cfg){.words = {
                                  [REVID] = REVISION,
                                  [SYSCFG] = SYSCFG_RESET,
                                  [CGR] = CGR_ALL_CLOCKS_ON,
                                  [MII_RT] = board->parameters->mii_events_on_at_reset,
                              }};
}

static bool exists(uint32_t index)
{
    return index <= IECP || (index >= PMAO && index <= SPP) || index == PIN_MX;
}

bool cfg_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    if (!exists(offset / WORD_BYTES)) {
        return false;
    }
    *value = board->cfg.words[offset / WORD_BYTES];
    return true;
}

bool cfg_write(struct sim_board *board, uint32_t offset, struct write write)
{
    struct cfg *cfg = &board->cfg;
    uint32_t index = offset / WORD_BYTES;
    if (!exists(index) || index == REVID) {
        return false;
    }
    board_will_change(board, SOURCE_DEVICES, ALL_PARTS);
    uint32_t value = merged(cfg->words[index], write);
    if (((index == PMAO || index == PIN_MX) && value != 0) ||
        (index == CGR && (value & CGR_ALL_CLOCKS_ON) != CGR_ALL_CLOCKS_ON)) {
        board_violate(board, SIM_RULE_NOT_MODELLED,
                      "address offsets, pin multiplexing and stopped clocks are not modelled");
    }
    /* Only a reset takes the IEP off the cores' clock. */
    cfg->words[index] = index == IEPCLK ? value | cfg->words[index] : value;
    for (uint32_t core = 0; core < CORE_COUNT; core++) {
        uint32_t mode = FIELD(cfg->words[GPCFG + core], 1, 0);
        cfg->selects_mii[core] = mode == GPI_MODE_MII || (mode == GPI_MODE_PARALLEL &&
                                                          board->parameters->gpcfg_1_selects_mii);
    }
    return true;
}

bool cfg_opens_soc_bus(const struct sim_board *board)
{
    return !(board->cfg.words[SYSCFG] & SYSCFG_STANDBY_INIT);
}

bool cfg_routes_mii_events(const struct sim_board *board)
{
    return board->cfg.words[MII_RT] & 1;
}

bool cfg_clocks_iep_from_core(const struct sim_board *board)
{
    return board->cfg.words[IEPCLK] & 1;
}

bool cfg_shifts_transfers(const struct sim_board *board)
{
    return board->cfg.words[SPP] & SPP_SHIFT;
}
