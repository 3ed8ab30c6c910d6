/* Lists of the addresses that may use a front end. Private to gateway/config/. */
#pragma once

#include "gateway/config/loader.h"

#define ANYONE "::/0"

/* `fallback` has the ranges that hold where the key is absent. */
struct address_list read_access_list(struct loader *loader, struct node node,
                                     struct names fallback);
