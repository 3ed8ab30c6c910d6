/*
 * A reader for each section of the configuration. What they fill in is valid only if no error was
 * reported. A reader may look at what loader->config already holds, so call them in this order.
 */
#pragma once

#include "gateway/config/loader.h"

/* These return NULL if the section is absent. */
const struct mqtt_config *read_mqtt(struct loader *loader, struct node node);
const struct modbus_config *read_modbus_tcp(struct loader *loader, struct node node);
const struct http_config *read_http(struct loader *loader, struct node node);

void read_bus(struct loader *loader, struct node node, struct bus_config *bus);

/* Leaves chamber->model NULL if it is not known. */
void read_chamber(struct loader *loader, struct node node, struct node bus,
                  struct chamber_config *chamber);

/* A chamber's loops, monitors, events and options. If `type` is NULL, events are not checked. */
void read_equipment(struct loader *loader, struct node chamber, const struct model *model,
                    const struct chamber_type *type, struct equipment *equipment);
