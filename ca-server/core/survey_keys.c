/* The keys that are in no CV certificate, the anchors of copies, and the backup of all keys. */
#include "core/survey.h"

#include <inttypes.h>

#include "core/backup.h"
#include "core/clock.h"
#include "core/list_signer.h"
#include "db/backup.h"
#include "db/list.h"
#include "db/list_state.h"

enum {
    DAY = 86400,
    OUTSIDE_CA_DAYS = 90,  /* at most, for another party to certify a key */
    NEW_ANCHOR_DAYS = 180, /* long after a CVCA that runs cvpki was told to renew its list CA */
    TRIAL_DAYS = 7,        /* before an installation is asked for its first backup */
};

static cvc_date_string day_of(int64_t time)
{
    return cvc_date_format(cvc_date_from_time(time));
}

static bool ends_within(const ca_survey *s, int64_t ends, int32_t days)
{
    return cvc_date_from_time(ends) - s->today < days;
}

/* From the day on which it would cut a signer short, which leaves years to hand the anchor out. */
static cvc_result watch_list_ca(const ca_survey *s, const ca_list_signer *signer)
{
    const char *name = s->authority;
    CVC_BUF(title);
    CVC_BUF(file);
    cvc_buf_printf(&title, "the list CA of %s%s", name, signer->own ? "" : ", which is not in use");
    cvc_buf_printf(&file, "%s-list-ca.pem", name);
    const ca_holding list_ca = {.kind = "list-ca",
                                .subject = name,
                                .title = cvc_buf_text(&title),
                                .ends = signer->list_ca.until,
                                .certificates = signer->list_ca.key.certificates};
    const ca_ending ending = {
        CA_LIST_SIGNER_DAYS, "no terminal or DV gets a block list from it",
        "renew it, and give the file that this writes to everybody who takes those lists; their "
        "present anchor works until that day; run",
        CA_RUN("list-signer", "renew", name, "--ca", "-o", cvc_buf_text(&file))};
    return signer->own ? ca_survey_watch(s, &list_ca, &ending) : ca_survey_hold(s, &list_ca);
}

static cvc_result watch_signer(const ca_survey *s, const ca_list_signer *signer)
{
    const char *name = s->authority;
    const char *effect = "its lists are refused";
    CVC_BUF(title);
    CVC_BUF(file);
    cvc_buf_printf(&title, "the list signer%s of %s", signer->own ? "" : "'s chain", name);
    cvc_buf_printf(&file, "%s-list-signer.csr", name);
    ca_holding holding = {.kind = "list-signer",
                          .subject = name,
                          .title = cvc_buf_text(&title),
                          .keeper = signer->own ? CA_KEEPER_SERVER : CA_KEEPER_OPERATOR,
                          .ends = signer->summary.until,
                          .certificates = signer->key.certificates};
    const ca_ending own = {CA_WARNING_DAYS, "no list is signed until it has been replaced",
                           "no server has done so in time, so run",
                           CA_RUN("list-signer", "renew", name)};

    /* Renewing a CA that is due gives it a new signer too. */
    if (signer->own)
        return ends_within(s, signer->list_ca.until, CA_LIST_SIGNER_DAYS)
                   ? ca_survey_hold(s, &holding)
                   : ca_survey_watch(s, &holding, &own);

    const int64_t third = (signer->summary.until - signer->summary.from) / DAY / 3;
    const int32_t days = third > OUTSIDE_CA_DAYS   ? OUTSIDE_CA_DAYS
                         : third < CA_WARNING_DAYS ? CA_WARNING_DAYS
                                                   : (int32_t)third;
    const ca_ending request = {days, effect, "have its CA certify a new key; for the request, run",
                               CA_RUN("list-signer", "request", name, "-o", cvc_buf_text(&file))};
    const ca_ending install = {days, effect,
                               "a new key has been requested; with its certificate and those above "
                               "it, from its CA, run",
                               CA_RUN("list-signer", "install", name, CA_ADVICE_FILE)};
    CVC_TRY(ca_chain_end(holding.certificates, &holding.ends));
    return ca_survey_watch(s, &holding, signer->requested ? &install : &request);
}

/* Keys that nothing has to replace. */
static cvc_result hold_spare_keys(const ca_survey *s, int64_t authority_id, const char *purpose,
                                  const char *kind, const char *what)
{
    db_service_keys keys;
    CVC_TRY(db_service_key_list(s->session->db, authority_id, purpose, &keys));
    for (const db_service_key *key = keys.items; key < keys.items + keys.count; key++) {
        CVC_BUF(subject);
        CVC_BUF(title);
        cvc_buf_printf(&subject, "%s/%" PRId64, s->authority, key->id);
        cvc_buf_printf(&title, "%s of %s", what, s->authority);
        ca_holding holding = {.kind = kind,
                              .subject = cvc_buf_text(&subject),
                              .title = cvc_buf_text(&title),
                              .certificates = key->certificates};
        CVC_TRY(ca_anchors_end(holding.certificates, &holding.ends));
        if (!holding.ends || holding.ends >= ca_now())
            CVC_TRY(ca_survey_hold(s, &holding));
    }
    return CVC_OK;
}

static cvc_result check_service_keys(const ca_survey *all, const db_authority *authority)
{
    const ca_survey s = ca_survey_about(all, authority->name);
    ca_list_signer signer;
    CVC_TRY(ca_list_signer_find(s.session, authority->id, &signer));
    if (signer.list_ca.key.id)
        CVC_TRY(watch_list_ca(&s, &signer));
    if (signer.key.id)
        CVC_TRY(watch_signer(&s, &signer));
    CVC_TRY(hold_spare_keys(&s, authority->id, CA_PURPOSE_FORMER_LIST_CA, "former-list-ca",
                            "a former list CA"));
    return hold_spare_keys(&s, authority->id, "transport", "transport-key", "a transport key");
}

static cvc_result watch_anchors(const ca_survey *s, const db_revocation_list *copy, const char *dv)
{
    CVC_BUF(title);
    cvc_buf_printf(&title, "the anchor for the lists of %s", copy->cvca);
    ca_holding anchors = {.kind = "list-anchor",
                          .subject = copy->cvca,
                          .title = cvc_buf_text(&title),
                          .certificates = copy->anchors};
    const ca_ending ending = {NEW_ANCHOR_DAYS, "no further revocation arrives here",
                              "get the next anchor from that CVCA's operator, and run",
                              CA_RUN("revocation", "follow", dv, "--parent", copy->cvca,
                                     "--keep-anchors", "--anchor", CA_ADVICE_FILE)};
    CVC_TRY(ca_anchors_end(anchors.certificates, &anchors.ends));
    CVC_TRY(ca_survey_watch(s, &anchors, &ending));
    if (!copy->anchored_until || ends_within(s, anchors.ends, NEW_ANCHOR_DAYS) ||
        !ends_within(s, copy->anchored_until, CA_WARNING_DAYS))
        return CVC_OK;
    return ca_survey_report(s, ca_survey_urgency(s, cvc_date_from_time(copy->anchored_until)),
                            anchors.kind, copy->cvca, NULL,
                            "the newest list of %s verifies only under an anchor whose last day is "
                            "%s, and after that no revocation arrives here; ask that CVCA's "
                            "operator for a list under the later anchor, or for the right anchor",
                            copy->cvca, day_of(copy->anchored_until).text);
}

static cvc_result check_list(const ca_survey *all, const db_list_state *list)
{
    const ca_survey s = ca_survey_about(all, list->cvca);
    if (list->is_copy) {
        db_revocation_list copy;
        CVC_TRY(db_revocation_list_find(s.session->db, list->cvca, 0, false, &copy));
        return copy.id ? watch_anchors(&s, &copy, list->dv) : CVC_OK;
    }
    CVC_BUF(title);
    cvc_buf_printf(&title, "the revocation key of %s, which its chips have for good", list->cvca);
    return ca_survey_hold(&s, &(ca_holding){.kind = "revocation-key",
                                            .subject = list->cvca,
                                            .title = cvc_buf_text(&title)});
}

static cvc_result hold_sector_keys(const ca_survey *all)
{
    db_sectors sectors;
    CVC_TRY(db_sector_list(all->session->db, &(db_sector){0}, &sectors));
    for (const db_sector *one = sectors.items; one < sectors.items + sectors.count; one++) {
        const ca_survey s = ca_survey_about(all, one->dv);
        CVC_BUF(title);
        cvc_buf_printf(&title, "the key of the sector %s", one->name);
        CVC_TRY(ca_survey_hold(&s, &(ca_holding){.kind = "sector-key",
                                                 .subject = one->name,
                                                 .title = cvc_buf_text(&title)}));
    }
    return CVC_OK;
}

/* DVs and terminals get new keys all the time, and can enrol again if they lose them. */
static bool backup_is_due(const db_backup *backup, int64_t days)
{
    if (days == 0 || backup->missing == 0)
        return false;
    if (!backup->made_at)
        return backup->in_use_since && ca_now() - backup->in_use_since >= (int64_t)TRIAL_DAYS * DAY;
    return backup->lasting || ca_now() - backup->made_at >= days * DAY;
}

static cvc_result check_backup(const ca_survey *s)
{
    const config *settings = ca_settings(s->session->ca);
    db_backup backup = {0};
    CVC_BUF(title);
    CVC_TRY(db_backup_find(s->session->db, &backup));
    if (backup.made_at)
        cvc_buf_printf(&title, "the backup of %s", day_of(backup.made_at).text);
    else
        cvc_buf_printf(&title, "the first backup, which is not on record yet");
    CVC_TRY(ca_survey_hold(
        s,
        &(ca_holding){.kind = "backup", .subject = "installation", .title = cvc_buf_text(&title)}));
    if (!backup_is_due(&backup, settings->schedule.backup_days))
        return CVC_OK;

    /* The name differs for each backup that is asked for, and stays while a proposal waits. */
    CVC_BUF(directory);
    CVC_BUF(others);
    cvc_buf_printf(&directory, "cvpki-backup-%s", backup.digest);
    if (backup.missing > 1)
        cvc_buf_printf(&others, " and %" PRId64 " more", backup.missing - 1);
    const bool whole = ca_backup_is_whole(settings);
    return ca_survey_report(
        s, CA_URGENCY_WARNING, "backup-due", "installation",
        CA_RUN("backup", "-o", cvc_buf_text(&directory), whole ? NULL : "--external-done"),
        "no backup on record holds %s%s, so after the loss of this installation %s; %srun",
        backup.example, cvc_buf_text(&others),
        backup.lasting ? "nothing could bring that key back"
                       : "its DVs and terminals would have to enrol again",
        whole ? "" : "back up the external database or token with its own tools, and then ");
}

cvc_result ca_survey_keys(const ca_survey *s)
{
    db_authorities authorities;
    db_list_states lists;
    CVC_TRY(db_authority_list(s->session->db, &authorities));
    CVC_TRY(db_list_state_list(s->session->db, NULL, &lists));
    for (const db_authority *one = authorities.items; one < authorities.items + authorities.count;
         one++) {
        if (!one->is_terminal)
            CVC_TRY(ca_survey_go_on(s, one->name, check_service_keys(s, one)));
    }
    for (const db_list_state *one = lists.items; one < lists.items + lists.count; one++)
        CVC_TRY(ca_survey_go_on(s, one->cvca, check_list(s, one)));
    CVC_TRY(hold_sector_keys(s));
    CVC_TRY(ca_survey_hold(s, &(ca_holding){.kind = "audit-key",
                                            .subject = "installation",
                                            .title = "the key that signs the audit trail"}));
    return check_backup(s);
}
