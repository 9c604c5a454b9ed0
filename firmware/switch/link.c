// Following each link, and opening its port in the mode that the PHY has found.
//
// The firmware closes a port by the PHY's link pin, within microseconds. No document gives that
// pin's polarity on the board, so it is found by comparing the pin with the PHY's status register.
#include "switch/driver.h"

#define SURVEY_INTERVAL_NS NS_PER_S
#define UNSETTLED_INTERVAL_NS (10 * NS_PER_MS)
// Pin and register do not change at quite the same time; for longer, the polarity is wrong.
#define PIN_DOUBT_NS (500 * NS_PER_MS)

// MII_TXCFG (TRM 4.5.7).
enum {
    TX_CLOCK_DELAY_MASK = 7 << 28,
    TX_CLOCK_DELAY_100_MBIT = 6 << 28,
};

static bool pin_shows_link(struct switch_driver *driver, const struct port *port)
{
    const uint32_t pins = bus_read(driver->bus, IN_MDIO(MDIO_LINK));
    return (pins ^ driver->block.link_invert) & driver->block.link_mask[port->number];
}

static void set_tx_clock_delay(struct switch_driver *driver, uint32_t port, uint32_t mode)
{
    const uint32_t address = ICSS_ADDRESS + ICSS_MII_RT + MII_TXCFG + port * WORD_BYTES;
    const uint32_t value = bus_read(driver->bus, address);
    const uint32_t wanted =
        (value & ~TX_CLOCK_DELAY_MASK) | (mode & MODE_10_MBIT ? 0 : TX_CLOCK_DELAY_100_MBIT);
    if (wanted != value) {
        bus_write(driver->bus, address, wanted);
    }
}

static void set_mode(struct switch_driver *driver, uint32_t port, const struct switch_link *link)
{
    uint32_t mode = 0;
    if (link->is_up) {
        mode = MODE_ENABLED | (link->speed_mbps == 10 ? MODE_10_MBIT : 0) |
               (link->full_duplex ? 0 : MODE_HALF_DUPLEX);
    }
    if (mode == driver->block.port_mode[port]) {
        return;
    }
    if (link->is_up) {
        set_tx_clock_delay(driver, port, mode);
    }
    driver->block.port_mode[port] = mode;
    bus_write(driver->bus, IN_SWITCH_BLOCK(SWITCH_PORT_MODE + port * WORD_BYTES), mode);
    ring_doorbell(driver->bus);
}

static bool are_same(const struct switch_link *a, const struct switch_link *b)
{
    return a->is_up == b->is_up && a->speed_mbps == b->speed_mbps &&
           a->full_duplex == b->full_duplex && a->auto_negotiate == b->auto_negotiate &&
           a->partner_negotiates == b->partner_negotiates;
}

static void change_link(struct switch_driver *driver, struct port *port, struct switch_link link)
{
    set_mode(driver, port->number, &link);
    if (are_same(&link, &port->link)) {
        return;
    }
    link.losses = port->link.losses;
    if (port->link.is_up && !link.is_up) {
        link.losses++;
        learning_flush(&port->learned);
        transmit_abandon(port);
    }
    port->link = link;
    driver_raise(driver, SWITCH_EVENT_LINK);
}

static void lose_link(struct switch_driver *driver, struct port *port)
{
    change_link(driver, port, (struct switch_link){.auto_negotiate = port->link.auto_negotiate});
}

// True if the pin now agrees with the PHY.
static bool check_pin(struct switch_driver *driver, struct port *port, bool is_up)
{
    if (pin_shows_link(driver, port) != is_up) {
        port->pin_doubted_ns = earlier_ns(port->pin_doubted_ns, driver->now_ns);
        if (port->knows_polarity && driver->now_ns - port->pin_doubted_ns < PIN_DOUBT_NS) {
            return false;
        }
        driver->block.link_invert ^= driver->block.link_mask[port->number];
        bus_write(driver->bus, IN_SWITCH_BLOCK(SWITCH_LINK_INVERT), driver->block.link_invert);
        ring_doorbell(driver->bus);
    }
    port->knows_polarity = true;
    port->pin_doubted_ns = NEVER_NS;
    return true;
}

// The result is the time until the next survey.
static int64_t conclude(struct switch_driver *driver, struct port *port, enum phy_outcome outcome)
{
    if (outcome == PHY_NO_ANSWER) {
        return UNSETTLED_INTERVAL_NS;
    }
    const struct switch_link link = phy_link(&port->phy);
    port->is_known = true;
    if (outcome == PHY_RECONFIGURED || (port->link.is_up && port->phy.lost_link)) {
        change_link(driver, port, (struct switch_link){.auto_negotiate = link.auto_negotiate});
    }
    if (port->survey_is_stale) {
        return 0;
    }
    if (outcome == PHY_RECONFIGURED || !check_pin(driver, port, link.is_up)) {
        return UNSETTLED_INTERVAL_NS;
    }
    change_link(driver, port, link);
    return SURVEY_INTERVAL_NS;
}

static void survey_soon(struct switch_driver *driver, struct port *port)
{
    if (port->is_surveying) {
        port->survey_is_stale = true;
    } else {
        port->link_due_ns = driver->now_ns;
    }
}

void link_start(struct switch_driver *driver, struct port *port, bool is_attaching)
{
    if (!is_attaching && !port->phy.has_setting) {
        port->phy.has_setting = true;
        port->phy.setting = (struct switch_port_setting){.enabled = true, .auto_negotiate = true};
    }
    port->link = (struct switch_link){.losses = port->link.losses};
    port->is_known = false;
    port->is_surveying = false;
    port->knows_polarity = is_attaching;
    port->pin_doubted_ns = NEVER_NS;
    survey_soon(driver, port);
}

void link_poll(struct switch_driver *driver, struct port *port)
{
    if (phy_take_link_change(driver->bus, &port->phy)) {
        port->pin_doubted_ns = NEVER_NS;
        if (port->link.is_up && !pin_shows_link(driver, port)) {
            lose_link(driver, port);
        }
        survey_soon(driver, port);
    }
    if (driver->now_ns < port->link_due_ns) {
        return;
    }
    port->link_due_ns = driver->now_ns + PHY_ACCESS_NS;
    if (!port->is_surveying) {
        port->is_surveying = true;
        port->survey_is_stale = false;
        phy_begin_survey(driver->bus, &port->phy);
        return;
    }
    const enum phy_outcome outcome = phy_continue_survey(driver->bus, &port->phy);
    if (outcome != PHY_BUSY) {
        port->is_surveying = false;
        port->link_due_ns = driver->now_ns + conclude(driver, port, outcome);
    }
}

result_t switch_configure_port(struct switch_driver *driver, uint32_t port,
                               struct switch_port_setting setting)
{
    LOCK(driver);
    if (port >= PORT_COUNT ||
        (!setting.auto_negotiate && setting.speed_mbps != 10 && setting.speed_mbps != 100)) {
        return -EINVAL;
    }
    driver->ports[port].phy.has_setting = true;
    driver->ports[port].phy.setting = setting;
    survey_soon(driver, &driver->ports[port]);
    driver_wake(driver);
    return 0;
}

struct switch_link switch_link(struct switch_driver *driver, uint32_t port)
{
    LOCK(driver);
    return port < PORT_COUNT ? driver->ports[port].link : (struct switch_link){0};
}
