/* The JSON form's names for `autostart.weekday`, in its order. */
#pragma once

static const char *const weekday_names[] = {
    "sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday",
};
