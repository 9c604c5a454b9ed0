// The console and the file systems.

#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "init.h"

enum {
    CARD_WAIT_MS = 5000,
    CARD_POLL_MS = 10,
    // Above the application's threads, so that none can keep its outputs on; below interrupts.
    PRIORITY = 49,
    BOOT_PARTITION = 1,
    SETTINGS_PARTITION = 2
};

// How the partitions' names start: on the board, and in QEMU.
static const char *const CARDS[] = {"/dev/mmcblk0p", "/dev/vda"};

static struct termios console_settings;

void say(const char *format, ...)
{
    char text[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    dprintf(STDERR_FILENO, "init: %s\n", text);
}

void sleep_ms(uint32_t duration_ms)
{
    struct timespec duration = {duration_ms / 1000, duration_ms % 1000 * 1000000};
    nanosleep(&duration, NULL);
}

void system_pass_descriptor(const char *name, int fd)
{
    char variable[64], number[16];
    snprintf(variable, sizeof variable, "ICEFIELD_FD_%s", name);
    snprintf(number, sizeof number, "%d", fd);
    if (fd < 0) {
        unsetenv(variable);
    } else {
        setenv(variable, number, true);
    }
}

static bool try_mount(const char *source, const char *target, const char *type, unsigned long flags,
                      const char *options)
{
    if (mount(source, target, type, flags, options) < 0) {
        say("cannot mount %s on %s: %s", source, target, strerror(errno));
        return false;
    }
    return true;
}

// With a controlling terminal, Ctrl-C and Ctrl-\ become signals. Without flow control, a stray
// Ctrl-S cannot block the log, and the application with it.
static void take_console(void)
{
    setsid();
    ioctl(STDIN_FILENO, TIOCSCTTY, 0);
    tcgetattr(STDIN_FILENO, &console_settings);
    console_settings.c_iflag &= ~(tcflag_t)(IXON | IXOFF);
    console_settings.c_lflag |= NOFLSH;
    console_settings.c_cc[VSUSP] = _POSIX_VDISABLE;
}

void system_reset_console(void)
{
    tcsetattr(STDIN_FILENO, TCSANOW, &console_settings);
    tcflush(STDIN_FILENO, TCIFLUSH);
}

void system_start(void)
{
    try_mount("devtmpfs", "/dev", "devtmpfs", 0, NULL);
    try_mount("proc", "/proc", "proc", 0, NULL);
    try_mount("sysfs", "/sys", "sysfs", 0, NULL);
    take_console();
    const struct sched_param scheduling = {.sched_priority = PRIORITY};
    sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &scheduling);
}

static const char *partition(const char *card, int number)
{
    static char path[32];
    snprintf(path, sizeof path, "%s%d", card, number);
    return path;
}

// The kernel finds the card in the background, perhaps after it has started us.
static const char *wait_for_card(void)
{
    for (int waited_ms = 0; waited_ms < CARD_WAIT_MS; waited_ms += CARD_POLL_MS) {
        for (size_t i = 0; i < sizeof CARDS / sizeof *CARDS; i++) {
            if (access(partition(CARDS[i], SETTINGS_PARTITION), F_OK) == 0) {
                return CARDS[i];
            }
        }
        hardware_feed_watchdog();
        sleep_ms(CARD_POLL_MS);
    }
    say("found no card with a settings partition");
    return CARDS[0];
}

// The boot partition is never written, so a power cut cannot damage it.
void system_mount_card(void)
{
    const char *card = wait_for_card();
    try_mount(partition(card, BOOT_PARTITION), "/boot", "vfat", MS_RDONLY, "utf8");
    if (!try_mount(partition(card, SETTINGS_PARTITION), "/settings", "ext4", MS_NOATIME, NULL)) {
        // Writes must fail, or the adapter would confirm settings that the next boot forgets.
        try_mount("tmpfs", "/settings", "tmpfs", MS_RDONLY, NULL);
        say("settings cannot be stored: write the image to the card again");
    }
}
