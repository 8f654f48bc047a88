#include "core/gauges.h"

#include "core/array.h"
#include "core/authority.h"
#include "core/clock.h"

#define ZERO(constant, name, kind) 0,
static _Atomic int64_t outcomes[] = {CVC_OUTCOMES(ZERO)};

void ca_outcome_count(cvc_result outcome)
{
    outcomes[outcome]++;
}

int64_t ca_outcome_total(cvc_result outcome)
{
    return outcomes[outcome];
}

static int64_t seconds_left(const ca_branch *branch, int64_t now)
{
    return ((int64_t)branch->cert.body.expiry + 1) * 86400 - now;
}

static cvc_result read_branches(ca_session *session, ca_gauges *gauges)
{
    CVC_BUF(found);
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        for (size_t b = 0; b < authority->branch_count; b++) {
            const ca_branch *branch = &authority->branches[b];
            const ca_branch_gauge gauge = {authority->row.name, db_authority_kind(&authority->row),
                                           branch->row.cvca, branch->key != NULL,
                                           branch->key ? seconds_left(branch, gauges->now) : 0};
            CA_ARRAY_ADD(&found, gauge);
        }
    }
    return CA_ARRAY_KEEP(session, &found, &gauges->branches);
}

cvc_result ca_gauges_read(ca_session *session, ca_gauges *gauges)
{
    *gauges = (ca_gauges){.now = ca_now()};
    CVC_TRY(read_branches(session, gauges));
    CVC_TRY(db_list_state_list(session->db, NULL, &gauges->lists));
    CVC_TRY(db_sector_state_list(session->db, 0, &gauges->sectors));
    CVC_TRY(db_gauge_jobs(session->db, &gauges->jobs));
    return db_gauge_queues(session->db, &gauges->queues);
}
