/* The HTTP front end: libmicrohttpd, driven by the loop. It only reads. */
#pragma once

#include "gateway/plant/front_end.h"

extern const struct front_end http_front_end;
