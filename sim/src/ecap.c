#include "board.h"

/* In words. ECCTL2 is the upper half of its word. */
enum ecap_register {
    TSCTR = 0,
    ECCTL = 10,
};

#define ECCTL2_RUN BIT(16 + 4)
#define ECCTL2_PWM BIT(16 + 9)

/* NULL if no register is there. */
static uint32_t *up_to_date_word(struct sim_board *board, uint32_t offset)
{
    struct ecap *ecap = &board->ecap;
    board_note_activity(board);
    if (ecap->words[ECCTL] & ECCTL2_RUN) {
        ecap->words[TSCTR] += (uint32_t)(board->now - ecap->updated_cycle);
    }
    ecap->updated_cycle = board->now;
    return offset < sizeof ecap->words ? &ecap->words[offset / WORD_BYTES] : NULL;
}

bool ecap_read(struct sim_board *board, uint32_t offset, uint32_t *value)
{
    const uint32_t *word = up_to_date_word(board, offset);
    if (word != NULL) {
        *value = *word;
    }
    return word != NULL;
}

bool ecap_write(struct sim_board *board, uint32_t offset, struct write write)
{
    uint32_t *word = up_to_date_word(board, offset);
    if (word != NULL) {
        *word = merged(*word, write);
    }
    if (board->ecap.words[ECCTL] & ECCTL2_PWM) {
        board_violate(board, SIM_RULE_NOT_MODELLED, "the eCAP's PWM mode is not modelled");
    }
    return word != NULL;
}
