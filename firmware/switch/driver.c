// The driver's life, its events, and the turn that moves everything on.
#include "switch/driver.h"

#include <stdlib.h>

enum {
    PHY_ADDRESS_COUNT = 32
};

static bool are_valid(const struct switch_settings *settings)
{
    return settings->mac != 0 && settings->mac >> 8 * MAC_BYTES == 0 &&
           !mac_is_group(settings->mac) && settings->phy_address_0 < PHY_ADDRESS_COUNT &&
           settings->phy_address_1 < PHY_ADDRESS_COUNT &&
           settings->phy_address_0 != settings->phy_address_1;
}

struct switch_driver *switch_create(struct icss_bus *bus, struct switch_settings settings)
{
    if (!are_valid(&settings)) {
        errno = EINVAL;
        return NULL;
    }
    struct switch_driver *driver = calloc(1, sizeof *driver);
    if (driver == NULL) {
        return NULL;
    }
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&driver->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);

    driver->bus = bus;
    driver->mac = settings.mac;
    driver->ageing_ns = SWITCH_DEFAULT_AGEING_MS * NS_PER_MS;
    const uint8_t phy_addresses[PORT_COUNT] = {settings.phy_address_0, settings.phy_address_1};
    for (uint32_t number = 0; number < PORT_COUNT; number++) {
        struct port *port = &driver->ports[number];
        port->number = number;
        port->phy = (struct phy){.channel = number, .address = phy_addresses[number]};
        learning_flush(&port->learned);
    }
    return driver;
}

void switch_destroy(struct switch_driver *driver)
{
    switch_thread_stop(driver);
    for (uint32_t i = 0; i < SWITCH_MAX_LISTENERS; i++) {
        free(driver->listeners[i]);
    }
    pthread_mutex_destroy(&driver->lock);
    free(driver);
}

void driver_raise(struct switch_driver *driver, enum switch_event event)
{
    driver->has_news |= !(driver->events & event);
    driver->events |= event;
}

void driver_enter(struct switch_driver *driver, enum switch_state state)
{
    driver->state = state;
    driver_raise(driver, SWITCH_EVENT_STATE);
}

uint32_t switch_state(struct switch_driver *driver)
{
    LOCK(driver);
    return driver->state;
}

uint32_t switch_take_events(struct switch_driver *driver)
{
    LOCK(driver);
    const uint32_t events = driver->events;
    driver->events = 0;
    return events;
}

static void watch_plugin(struct switch_driver *driver)
{
    if (driver->watched_address == 0) {
        return;
    }
    const uint32_t value = bus_read(driver->bus, driver->watched_address);
    if (value != driver->watched_value) {
        driver->watched_value = value;
        driver_raise(driver, SWITCH_EVENT_PLUGIN);
    }
}

void switch_poll(struct switch_driver *driver, int64_t now_ns)
{
    LOCK(driver);
    driver->now_ns = now_ns;
    if (!driver_is_started(driver)) {
        return;
    }
    // Cleared before anything is read, so whatever comes later raises it again.
    bus_write(driver->bus, IN_INTC(INTC_SICR), EVENT_TO_HOST);
    driver->may_have_frames = true;
    watch_plugin(driver);
    for (uint32_t port = 0; port < PORT_COUNT; port++) {
        link_poll(driver, &driver->ports[port]);
    }
    if (driver->state == SWITCH_STARTING) {
        start_poll(driver);
    }
    if (now_ns >= driver->backlog_due_ns) {
        transmit_backlogs(driver);
    }
    if (driver->client != NULL) {
        driver->client->poll(driver->client);
    }
}

int64_t switch_next_deadline_ns(struct switch_driver *driver)
{
    LOCK(driver);
    if (!driver_is_started(driver)) {
        return NEVER_NS;
    }
    if (driver->may_have_frames) {
        return driver->now_ns;
    }
    int64_t deadline_ns = driver->backlog_due_ns;
    if (driver->client != NULL) {
        deadline_ns = earlier_ns(deadline_ns, driver->client->due_ns);
    }
    if (driver->state == SWITCH_STARTING) {
        deadline_ns = earlier_ns(deadline_ns, driver->now_ns + PHY_ACCESS_NS);
    }
    for (uint32_t port = 0; port < PORT_COUNT; port++) {
        deadline_ns = earlier_ns(deadline_ns, driver->ports[port].link_due_ns);
    }
    return deadline_ns;
}
