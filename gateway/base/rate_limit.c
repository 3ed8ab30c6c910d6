#include "gateway/base/rate_limit.h"

bool rate_limit_take(struct rate_limit *rate_limit, nanos now)
{
    if (rate_limit->taken == 0 || now - rate_limit->period_began >= RATE_LIMIT_PERIOD) {
        rate_limit->period_began = now;
        rate_limit->taken = 0;
    }
    if (rate_limit->taken == rate_limit->limit) {
        rate_limit->withheld++;
        return false;
    }
    rate_limit->taken++;
    return true;
}

unsigned long rate_limit_collect_withheld(struct rate_limit *rate_limit)
{
    unsigned long withheld = rate_limit->withheld;
    rate_limit->withheld = 0;
    return withheld;
}
