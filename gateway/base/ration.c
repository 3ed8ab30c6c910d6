#include "gateway/base/ration.h"

bool ration_take(struct ration *ration, nanos now)
{
    if (ration->taken == 0 || now - ration->period_began >= RATION_PERIOD) {
        ration->period_began = now;
        ration->taken = 0;
    }
    if (ration->taken == ration->limit) {
        ration->withheld++;
        return false;
    }
    ration->taken++;
    return true;
}

unsigned long ration_collect_withheld(struct ration *ration)
{
    unsigned long withheld = ration->withheld;
    ration->withheld = 0;
    return withheld;
}
