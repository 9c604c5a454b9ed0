/* The interpreter. A core runs ahead freely until an instruction touches something shared; that
 * one waits until everything earlier has happened. */

#include "core.h"

#include "board.h"

#define R31_EVENT_STROBE BIT(5)
#define R31_FIRST_EVENT 16u
#define R31_HOST_INTERRUPTS_SHIFT 30
#define SLP_WAKE_ON_STATUS BIT(23)
#define LMBD_NOT_FOUND 32u

#define INLINE static inline __attribute__((always_inline))

uint32_t core_read_r31(struct core *core)
{
    struct sim_board *board = core->board;
    board_note_read(board, SOURCE_DEVICES, DEVICE_R31 << core->number);
    uint32_t status = board->cfg.selects_mii[core->number] ? mii_rx_status(board, core->number) : 0;
    return status | board->intc.host_levels << R31_HOST_INTERRUPTS_SHIFT;
}

void core_write_r31(struct core *core, uint32_t value)
{
    board_note_activity(core->board);
    if (value & R31_EVENT_STROBE) {
        intc_raise(core->board, R31_FIRST_EVENT + FIELD(value, 3, 0));
    }
    if (value & MII_COMMANDS) {
        mii_command(core, value);
    }
}

static uint32_t width_of(struct operand operand)
{
    return 32 - __builtin_clz(operand.mask);
}

/* The carry is the bit just above the result's field. */
INLINE uint32_t add(struct core *core, const struct instruction *instruction, uint64_t sum)
{
    core->context.carry = sum >> width_of(instruction->result) & 1;
    return (uint32_t)sum;
}

INLINE uint32_t borrow(const struct core *core)
{
    return core->context.carry ^ !core->board->parameters->carry_is_borrow;
}

INLINE uint32_t subtract(struct core *core, const struct instruction *instruction,
                         uint64_t difference)
{
    add(core, instruction, difference);
    core->context.carry = borrow(core);
    return (uint32_t)difference;
}

static uint32_t leftmost_bit(struct operand operand, uint32_t value, uint32_t wanted)
{
    uint32_t matches = (wanted & 1 ? value : ~value) & operand.mask;
    return matches == 0 ? LMBD_NOT_FOUND : 31u - __builtin_clz(matches);
}

static uint32_t compare(uint32_t first, uint32_t second)
{
    return (second < first) * IF_LESS | (second == first) * IF_EQUAL |
           (second > first) * IF_GREATER;
}

static void write_special_result(struct core *core, struct operand result, uint32_t value)
{
    if (result.index == R31) {
        core_write_r31(core, (value & result.mask) << result.shift);
    } else {
        operand_write(core->context.registers, result, value);
        multiplier_factors_changed(core, core->cycle + 1);
    }
}

INLINE void write_result(struct core *core, const struct instruction *instruction, uint32_t value)
{
    if (UNLIKELY(instruction->flags & FLAG_SPECIAL_RESULT)) {
        write_special_result(core, instruction->result, value);
    } else {
        operand_write(core->context.registers, instruction->result, value);
    }
}

/* Returns the next PC. */
static uint32_t start_loop(struct core *core, const struct instruction *instruction, uint32_t count)
{
    if (instruction->operation == OP_ILOOP && !core->board->parameters->has_xchg_and_iloop) {
        core->board->now = core->cycle;
        board_violate(core->board, SIM_RULE_INSTRUCTION, "ILOOP may not exist on the AM335x");
    }
    if (count == 0) {
        return instruction->target;
    }
    core->context.loop_start = core->pc + 1;
    core->context.loop_end = instruction->target;
    core->context.loop_count = count;
    return core->pc + 1;
}

static uint32_t end_loop_pass(struct core_context *context)
{
    uint32_t end = context->loop_end;
    if (--context->loop_count != 0) {
        return context->loop_start;
    }
    context->loop_end = NO_LOOP;
    return end;
}

static void refuse(struct core *core, enum sim_rule rule, const char *what)
{
    core->board->now = core->cycle;
    board_violate(core->board, rule, "%s", what);
    control_halt(core);
}

/* Executes the instruction at the PC, and returns the next PC. */
INLINE uint32_t execute(struct core *core, const struct instruction *instruction)
{
    uint32_t a = operand_read(core->context.registers, instruction->first);
    uint32_t b =
        operand_read(core->context.registers, instruction->second) | instruction->immediate;
    uint32_t next = core->pc + 1;
    uint32_t result;

    /* clang-format off */
    switch (instruction->operation) {
    case OP_ADD: result = add(core, instruction, (uint64_t)a + b); break;
    case OP_ADC: result = add(core, instruction, (uint64_t)a + b + core->context.carry); break;
    case OP_SUB: result = subtract(core, instruction, (uint64_t)a - b); break;
    case OP_SUC: result = subtract(core, instruction, (uint64_t)a - b - borrow(core)); break;
    case OP_RSB: result = subtract(core, instruction, (uint64_t)b - a); break;
    case OP_RSC: result = subtract(core, instruction, (uint64_t)b - a - borrow(core)); break;
    case OP_LSL: result = a << b % 32; break;
    case OP_LSR: result = a >> b % 32; break;
    case OP_AND: result = a & b; break;
    case OP_OR: result = a | b; break;
    case OP_XOR: result = a ^ b; break;
    case OP_NOT: result = ~a; break;
    case OP_MIN: result = a < b ? a : b; break;
    case OP_MAX: result = a > b ? a : b; break;
    case OP_CLR: result = a & ~BIT(b % 32); break;
    case OP_SET: result = a | BIT(b % 32); break;
    case OP_LDI: result = b; break;
    case OP_LMBD: result = leftmost_bit(instruction->first, a, b); break;
    case OP_JAL: result = next; next = (uint16_t)b; break;

    case OP_JMP: return (uint16_t)b;
    case OP_BRANCH: return compare(a, b) & instruction->condition ? instruction->target : next;
    case OP_QBBS: return a & BIT(b % 32) ? instruction->target : next;
    case OP_QBBC: return a & BIT(b % 32) ? next : instruction->target;
    case OP_LOOP:
    case OP_ILOOP: return start_loop(core, instruction, b);

    case OP_LBCO: a = core->constants[instruction->target]; __attribute__((fallthrough));
    case OP_LBBO: core->cycle += burst_load(core, instruction, a + b) - 1; return next;
    case OP_SBCO: a = core->constants[instruction->target]; __attribute__((fallthrough));
    case OP_SBBO: core->cycle += burst_store(core, instruction, a + b) - 1; return next;
    case OP_MVI: burst_move_indirect(core, instruction); return next;
    case OP_XIN:
    case OP_XOUT:
    case OP_XCHG: return transfer(core, instruction) ? next : core->pc;
        /* clang-format on */

    case OP_SLP:
        return control_sleep(core, instruction->word & SLP_WAKE_ON_STATUS) ? next : core->pc;
    case OP_HALT:
        control_halt(core);
        return core->pc;
    case OP_STATUS_TRANSFER:
        refuse(core, SIM_RULE_NOT_MODELLED, "SXIN, SXOUT and SXCHG are not modelled");
        return core->pc;
    case OP_UNLOADED:
        refuse(core, SIM_RULE_UNINITIALISED, "execution of IRAM that nobody has loaded");
        return core->pc;
    default:
        refuse(core, SIM_RULE_INSTRUCTION, "illegal instruction");
        return core->pc;
    }
    write_result(core, instruction, result);
    return next;
}

INLINE bool has_its_turn(const struct core *core)
{
    const struct sim_board *board = core->board;
    uint64_t other_due = board->cores[core->number ^ 1].due;
    return core->cycle < board->next_timer && core->cycle + core->number <= other_due;
}

/* Does what an instruction needs besides executing. False if it must wait. */
INLINE bool prepare(struct core *core, const struct instruction *instruction, bool replaying)
{
    if (instruction->flags & FLAG_SHARED && !replaying && !has_its_turn(core)) {
        return false;
    }
    core->board->now = core->cycle;
    if (instruction->flags & FLAG_READS_R31) {
        core->context.registers[R31] = core_read_r31(core);
    }
    if (UNLIKELY(instruction->registers & core->undefined_registers)) {
        undefined_follow(core, instruction);
    }
    if (UNLIKELY(core->watched_flags & FLAG_ANY_INSTRUCTION)) {
        debug_trace(core);
        if (control_single_steps(core)) {
            control_halt(core);
        }
    }
    return true;
}

/* False if the core cannot go on for now. */
INLINE bool step(struct core *core, bool replaying)
{
    uint32_t pc = core->pc;
    const struct instruction *instruction = &core->code[pc];
    if ((instruction->flags & core->watched_flags) |
        (instruction->registers & core->undefined_registers)) {
        if (!prepare(core, instruction, replaying)) {
            return false;
        }
    }
    uint32_t next = execute(core, instruction);
    bool jumped_back = next <= pc;
    if (UNLIKELY(next == core->context.loop_end)) {
        next = end_loop_pass(&core->context);
    }
    if (UNLIKELY(next >= IRAM_INSTRUCTIONS)) {
        refuse(core, SIM_RULE_ACCESS, "execution leaves IRAM");
        next = pc;
    }
    core->pc = next;
    core->cycle++;
    core->instructions++;
    return core->running && !(jumped_back && idle_check(core));
}

void core_run(struct core *core)
{
    struct sim_board *board = core->board;
    board->actor = core;
    while (core->cycle < board->horizon && step(core, false)) {
    }
    board->actor = NULL;
    core->due = core->running && !core->idle.asleep ? core->cycle : NEVER;
}

void core_replay(struct core *core, uint64_t until)
{
    struct sim_board *board = core->board;
    struct core *actor = board->actor;
    uint64_t now = board->now;
    board->actor = core;
    while (core->cycle < until && step(core, true)) {
    }
    board->actor = actor;
    board->now = now;
    core->due = core->running ? core->cycle : NEVER;
}
