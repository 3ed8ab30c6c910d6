/* A reader for each section. What they fill in is sound only if no mistake has been told. */
#pragma once

#include "gateway/config/loader.h"

/* These return NULL if the section is absent. */
const struct mqtt_config *read_mqtt(struct loader *loader, struct node node);
const struct modbus_config *read_modbus_tcp(struct loader *loader, struct node node,
                                            size_t bus_count);

/* Read `modbus_tcp` first: the two cannot share a port. NULL if the section is absent. */
const struct http_config *read_http(struct loader *loader, struct node node);

/* Read `modbus_tcp` first: units must differ only where it is on. */
void read_bus(struct loader *loader, struct node node, struct bus_config *bus);

/* Leaves chamber->model NULL if it is not known. */
void read_chamber(struct loader *loader, struct node node, struct node bus,
                  struct chamber_config *chamber);

/* The keys of a chamber that say what it has. Without a `type`, events go unchecked. */
void read_equipment(struct loader *loader, struct node chamber, const struct model *model,
                    const struct chamber_type *type, struct equipment *equipment);
