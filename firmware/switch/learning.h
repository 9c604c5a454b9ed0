// The addresses heard on one port. Any SWITCH_LEARNED_PER_PORT of them fit, whatever their hashes;
// one more displaces the one that has been silent longest.
#pragma once

#include <sys/queue.h>

#include "switch/switch_api.h"

enum {
    LEARNING_HASH_BITS = 8
};

struct station {
    uint64_t address;
    int64_t heard_ns;
    LIST_ENTRY(station) same_hash;
    TAILQ_ENTRY(station) by_age;
};

struct learning_table {
    uint32_t used;
    LIST_HEAD(station_list, station) hashed[1 << LEARNING_HASH_BITS];
    TAILQ_HEAD(, station) oldest_first;
    struct station stations[SWITCH_LEARNED_PER_PORT];
};

// Also makes a new table ready.
void learning_flush(struct learning_table *table);
// True if the address is new here.
bool learning_note(struct learning_table *table, uint64_t address, int64_t now_ns);
void learning_forget(struct learning_table *table, uint64_t address);
bool learning_heard_since(struct learning_table *table, uint64_t address, int64_t since_ns);
