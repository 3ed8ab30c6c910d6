/* Logs a chamber's comings and goings, its alarms, and every order with its outcome. */
#pragma once

#include "gateway/chamber/chamber.h"

/* Give each chamber a copy of its own to observe with. */
extern const struct chamber_observer journal_observer;
