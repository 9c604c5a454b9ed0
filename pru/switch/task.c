/* The switch's background task: it follows the links and runs the plug-in. */

#include <stddef.h>

#include "plugin.h"

#define EXPRESS_FRAME_BYTES (FRAME_MIN_BYTES - FRAME_FCS_BYTES)
#define EXPRESS_SLOT_BLOCKS (1 + FRAME_MIN_BYTES / BLOCK_BYTES)

extern volatile union {
    struct icss_port port;
    uint8_t bytes[ICSS_DRAM_BYTES];
} data_rams[PORT_COUNT];

extern const uint8_t mailboxes[PORT_COUNT][MAIL_SLOTS][MAIL_BYTES];

extern union block {
    struct icss_descriptor descriptor;
    uint8_t bytes[BLOCK_BYTES];
} express_rings[PORT_COUNT * EXPRESS_BLOCKS];

/* Returns once MDIO_LINK has changed or an event is pending. */
void task_sleep(void);
void task_main(void) __attribute__((noreturn, externally_visible));

uint8_t switch_links;

static union block *express_block(uint32_t port, uint32_t number)
{
    return &express_rings[port ? EXPRESS_BLOCKS + number : number];
}

void *switch_express_frame(uint32_t port)
{
    uint32_t head = data_rams[port].port.express_heads[0];
    uint32_t tail = data_rams[port].port.express_tails[0];
    uint32_t used = head >= tail ? head - tail : head + EXPRESS_BLOCKS - tail;
    return used + EXPRESS_SLOT_BLOCKS < EXPRESS_BLOCKS ? express_block(port, head + 1) : NULL;
}

void switch_express_send(uint32_t port)
{
    uint32_t head = data_rams[port].port.express_heads[0];
    volatile struct icss_descriptor *descriptor = &express_block(port, head)->descriptor;
    descriptor->length = EXPRESS_FRAME_BYTES;
    head += EXPRESS_SLOT_BLOCKS;
    data_rams[port].port.express_heads[0] = head < EXPRESS_BLOCKS ? head : 0;
}

static void follow_link(uint32_t port, uint32_t mdio_link)
{
    bool up = (mdio_link ^ switch_block.link_invert) & switch_block.link_mask[port];
    switch_block.port_state[port] = up ? switch_block.port_mode[port] : 0;
    if (up != ((uint32_t)switch_links >> port & 1)) {
        switch_links ^= 1 << port;
        plugin_link_changed(port);
    }
}

static bool has_mail(uint32_t port)
{
    return data_rams[port].port.mail_head != data_rams[port].port.mail_tail;
}

/* One frame at a time, and the ports in turn, so that a flood hides no other event. */
static void deliver_mail(void)
{
    static uint8_t port;
    intc_write(INTC_SICR, EVENT_MAIL);
    if (has_mail(port ^ 1)) {
        port ^= 1;
    } else if (!has_mail(port)) {
        return;
    }
    volatile uint8_t *tail = &data_rams[port].port.mail_tail;
    plugin_receive(port, mailboxes[port][*tail % MAIL_SLOTS]);
    task_yield();
    ++*tail;
    if (has_mail(0) || has_mail(1)) {
        intc_write(INTC_SISR, EVENT_MAIL);
    }
}

void task_main(void)
{
    intc_write(INTC_SISR, EVENT_DOORBELL); /* the host may have configured us already */
    for (;;) {
        task_sleep();
        uint32_t mdio_link = mdio_read(MDIO_LINK);
        bool doorbell = intc_read(INTC_SRSR) & 1 << EVENT_DOORBELL;
        if (doorbell) {
            intc_write(INTC_SICR, EVENT_DOORBELL);
            plugin_configure();
        }
        if (doorbell || mdio_link != switch_block.mdio_link) {
            switch_block.mdio_link = mdio_link;
            for (uint32_t port = 0; port < PORT_COUNT; port++) {
                task_yield();
                follow_link(port, mdio_link);
            }
            task_yield();
        }
        deliver_mail();
        plugin_poll();
    }
}
