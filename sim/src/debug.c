/* Looking into a core: its state, the names of its code, and the instruction trace. */

#include <elf.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"

#define NAME_BYTES 48
/* Linkers put code at a high address to tell it from data. */
#define CODE_ADDRESS_MASK 0xFFFFFu

struct code_symbol {
    uint32_t pc;
    char name[NAME_BYTES];
};

struct file {
    const uint8_t *bytes;
    uint64_t length;
};

static bool copy_out(struct file file, uint64_t offset, void *to, size_t length)
{
    if (offset + length > file.length) {
        return false;
    }
    memcpy(to, file.bytes + offset, length);
    return true;
}

static bool read_section(struct file file, const Elf32_Ehdr *header, uint32_t index,
                         Elf32_Shdr *section)
{
    uint64_t offset = header->e_shoff + (uint64_t)index * header->e_shentsize;
    return index < header->e_shnum && copy_out(file, offset, section, sizeof *section);
}

static void add_symbol(struct debug *debug, struct file file, uint64_t name_offset,
                       uint32_t address)
{
    if (name_offset >= file.length || file.bytes[name_offset] == '\0' ||
        file.bytes[name_offset] == '.') {
        return;
    }
    struct code_symbol *symbol = &debug->symbols[debug->symbol_count++];
    symbol->pc = (address & CODE_ADDRESS_MASK) / WORD_BYTES;
    memcpy(symbol->name, file.bytes + name_offset,
           (size_t)earlier(NAME_BYTES - 1, file.length - name_offset));
}

static bool read_symbol_table(struct debug *debug, struct file file, const Elf32_Ehdr *header,
                              const Elf32_Shdr *table)
{
    Elf32_Shdr names, section;
    if (table->sh_size > file.length || !read_section(file, header, table->sh_link, &names)) {
        return false;
    }
    uint32_t count = table->sh_size / sizeof(Elf32_Sym);
    debug->symbols = calloc(count + 1, sizeof *debug->symbols);
    for (uint32_t index = 0; debug->symbols != NULL && index < count; index++) {
        Elf32_Sym symbol;
        if (!copy_out(file, (uint64_t)table->sh_offset + index * sizeof symbol, &symbol,
                      sizeof symbol)) {
            return false;
        }
        if (read_section(file, header, symbol.st_shndx, &section) &&
            section.sh_flags & SHF_EXECINSTR) {
            add_symbol(debug, file, (uint64_t)names.sh_offset + symbol.st_name, symbol.st_value);
        }
    }
    return debug->symbols != NULL;
}

static void forget_symbols(struct debug *debug)
{
    free(debug->symbols);
    debug->symbols = NULL;
    debug->symbol_count = 0;
}

bool sim_core_read_symbols(struct sim_board *board, uint32_t core, const uint8_t *elf,
                           uint32_t length)
{
    struct debug *debug = &board->cores[core].debug;
    struct file file = {elf, length};
    Elf32_Ehdr header;
    forget_symbols(debug);
    if (!copy_out(file, 0, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS32) {
        return false;
    }
    Elf32_Shdr section;
    for (uint32_t index = 0; read_section(file, &header, index, &section); index++) {
        if (section.sh_type == SHT_SYMTAB) {
            return read_symbol_table(debug, file, &header, &section);
        }
    }
    return true;
}

/* Of two names for one place, the one with an underscore is usually the linker's. */
static bool names_better(const struct code_symbol *symbol, const struct code_symbol *other)
{
    return symbol->pc > other->pc || (symbol->pc == other->pc && other->name[0] == '_');
}

/* Gives the byte address, as a disassembly does, and the nearest name at or before it. */
void debug_name_place(const struct core *core, uint32_t pc, char place[DEBUG_PLACE_BYTES])
{
    const struct code_symbol *nearest = NULL;
    for (uint32_t index = 0; index < core->debug.symbol_count; index++) {
        const struct code_symbol *symbol = &core->debug.symbols[index];
        if (symbol->pc <= pc && (nearest == NULL || names_better(symbol, nearest))) {
            nearest = symbol;
        }
    }
    int used = snprintf(place, DEBUG_PLACE_BYTES, "0x%04" PRIx32, pc * WORD_BYTES);
    if (nearest != NULL) {
        snprintf(place + used, DEBUG_PLACE_BYTES - used, " %s+0x%" PRIx32, nearest->name,
                 (pc - nearest->pc) * WORD_BYTES);
    }
}

/* A line ends with the registers that its instruction changed, which are known only later. */
static void close_line(struct core *core)
{
    struct debug *debug = &core->debug;
    for (uint32_t index = 0; debug->line_open && index < R31; index++) {
        if (core->context.registers[index] != debug->traced_registers[index]) {
            fprintf(debug->trace, " r%" PRIu32 "=%08" PRIx32, index,
                    core->context.registers[index]);
        }
    }
    if (debug->line_open) {
        fputc('\n', debug->trace);
    }
    debug->line_open = false;
}

void debug_trace(struct core *core)
{
    struct debug *debug = &core->debug;
    if (debug->trace == NULL) {
        return;
    }
    close_line(core);
    char place[DEBUG_PLACE_BYTES];
    debug_name_place(core, core->pc, place);
    fprintf(debug->trace, "%" PRIu64 " %08" PRIx32 " %s", board_now_ps(core->board) / PS_PER_NS,
            core->code[core->pc].word, place);
    memcpy(debug->traced_registers, core->context.registers, sizeof debug->traced_registers);
    debug->line_open = true;
}

static bool stop_trace(struct core *core)
{
    FILE *trace = core->debug.trace;
    if (trace == NULL) {
        return true;
    }
    close_line(core);
    core->debug.trace = NULL;
    bool complete = !ferror(trace);
    return fclose(trace) == 0 && complete;
}

static struct core *up_to_date(struct sim_board *board, uint32_t number)
{
    board_enter(board);
    idle_disturb(&board->cores[number]);
    board_leave(board);
    return &board->cores[number];
}

bool sim_core_trace(struct sim_board *board, uint32_t number, const char *path)
{
    struct core *core = up_to_date(board, number);
    bool succeeded = stop_trace(core);
    if (succeeded && path != NULL) {
        core->debug.trace = fopen(path, "w");
        succeeded = core->debug.trace != NULL;
    }
    core_choose_watched_flags(core);
    return succeeded;
}

void sim_core_inspect(struct sim_board *board, uint32_t number, struct sim_core_state *state)
{
    struct core *core = up_to_date(board, number);
    memcpy(state->registers, core->context.registers, sizeof state->registers);
    state->registers[R31] = core_read_r31(core);
    state->pc = core->pc;
    state->running = core->running;
    state->instructions = core->instructions;
    state->skipped_instructions = core->skipped_instructions;
}

void debug_destroy(struct core *core)
{
    stop_trace(core);
    forget_symbols(&core->debug);
}
