#include "core/list_health.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "core/clock.h"

enum {
    HOUR = 3600,
    POLLS_MISSED = 3,
};

int64_t ca_seconds_since(int64_t time)
{
    const int64_t passed = ca_now() - time;
    return time == 0 || (passed < 0 && passed >= -CA_CLOCK_TOLERANCE) ? 0 : imaxabs(passed);
}

ca_duration ca_duration_format(int64_t seconds)
{
    static const struct {
        int64_t seconds;
        const char *name;
    } units[] = {{86400, "day"}, {HOUR, "hour"}, {60, "minute"}, {1, "second"}};
    size_t i = 0;
    while (i + 1 < CVC_COUNT(units) && seconds < 2 * units[i].seconds)
        i++;
    ca_duration duration;
    snprintf(duration.text, sizeof duration.text, "%" PRId64 " %s%s", seconds / units[i].seconds,
             units[i].name, seconds == 1 ? "" : "s");
    return duration;
}

int64_t ca_copy_age_limit(const config *settings, const db_list_state *copy)
{
    const int64_t polls = POLLS_MISSED * settings->schedule.list_poll_seconds;
    const int64_t by_soap = polls > HOUR ? polls : HOUR;
    return copy->connected && by_soap < settings->schedule.list_max_age
               ? by_soap
               : settings->schedule.list_max_age;
}

bool ca_copy_is_stale(const config *settings, const db_list_state *list)
{
    return list->is_copy && ca_seconds_since(list->checked_at) > ca_copy_age_limit(settings, list);
}

const char *ca_sector_standing_name(ca_sector_standing standing)
{
    static const char *const names[] = {"unrevocable", "orphaned", "waiting", "unconfirmed",
                                        "building",    "behind",   "stale",   "current"};
    return names[standing];
}

ca_sector_standing ca_sector_standing_of(const config *settings, const db_sector_state *sector,
                                         const db_list_states *lists)
{
    if (!sector->cvca)
        return CA_SECTOR_UNREVOCABLE;
    if (sector->former)
        return CA_SECTOR_ORPHANED;
    if (!sector->latest)
        return CA_SECTOR_WAITING;
    if (sector->unconfirmed)
        return CA_SECTOR_UNCONFIRMED;
    if (sector->served < sector->latest)
        return sector->served ? CA_SECTOR_BEHIND : CA_SECTOR_BUILDING;
    for (const db_list_state *list = lists->items; list < lists->items + lists->count; list++) {
        if (strcmp(list->cvca, sector->cvca) == 0 && ca_copy_is_stale(settings, list))
            return CA_SECTOR_STALE;
    }
    return CA_SECTOR_CURRENT;
}
