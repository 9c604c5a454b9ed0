// Icefield's variant of MicroPython's unix port: the standard one, with these differences.
#define MICROPY_CONFIG_ROM_LEVEL (MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES)
#include "variants/mpconfigvariant_common.h"

// Jumping out of a signal handler could abandon a call into the engine half-way.
#undef MICROPY_ASYNC_KBD_INTR
#define MICROPY_ASYNC_KBD_INTR (0)

// These statistics tax every allocation.
#undef MICROPY_MEM_STATS
#define MICROPY_MEM_STATS (0)

// When the collector's mark stack overflows, it rescans the whole heap, used or not.
#define MICROPY_ALLOC_GC_STACK_SIZE (4096)

// The default has fewer slots than one request looks up names.
#define MICROPY_OPT_MAP_LOOKUP_CACHE_SIZE (2048)

#define MICROPY_PY_SYS_PATH_DEFAULT ".frozen"
