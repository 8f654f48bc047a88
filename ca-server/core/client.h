/* Where a known client needs something other than the standard. One table holds all of it. */
#ifndef CORE_CLIENT_H
#define CORE_CLIENT_H

#include "core/act.h"
#include "core/authority.h"
#include "db/holder.h"

typedef struct {
    const char *name;

    /* The defaults of a registration. */
    int list_format;
    bool approved_in_advance; /* it takes no callback, and does not send a request again */

    /* It finds its chain by guessing, so it gets that of the signing key and nothing else. */
    bool one_chain;

    /* After a lost reply it repeats a CHR with a new key, and only this refusal moves it on. */
    cvc_result chr_in_use;

    /* It keeps only the part of a list for its certificate's first sector, looks every card up in
     * that, and goes on naming that sector even once its certificate has another. */
    bool keeps_first_sector;

    /* It renews in a certificate's last 20 hours, however long that lasts. */
    bool renews_on_last_day;

    /* It has one anchor for block lists, which has to certify their signer directly. */
    bool one_list_anchor;

    /* With an ECDSA server, it offers only CBC suites. */
    bool cbc_suites;

    /* What it can work with. A registration that departs from these gets a warning. */
    bool only_ecdsa_to_sha256;
    bool needs_root, needs_description_and_sector;
    bool checks_own_address; /* and TLS certificate, against its description */
    int32_t least_days;
} ca_client;

CVC_CHECKED cvc_result ca_client_parse(const char *name, const ca_client **client);
const ca_client *ca_client_of(const db_holder *holder);

/* Warns of each thing that keeps the holder's client from working. */
CVC_CHECKED cvc_result ca_client_check(ca_act *act, const ca_authority *issuer,
                                       const db_holder *holder);

void ca_client_warn_of_description(ca_act *act, const db_holder *holder, cvc_bytes description);

/* Each fails with CVC_E_POLICY if the client cannot work with it. The description may be empty. */
CVC_CHECKED cvc_result ca_client_check_algorithm(const ca_client *client, const char *chr,
                                                 const cvc_algorithm *algorithm);
CVC_CHECKED cvc_result ca_client_check_chain(const ca_client *client, const cvc_certs *chain);
CVC_CHECKED cvc_result ca_client_check_description(const ca_client *client, cvc_bytes description);

/* A known client that cannot verify this algorithm, or NULL. */
const ca_client *ca_client_unable(const cvc_algorithm *algorithm);

/* Fails unless the caller is bound to a holder whose client needs CBC suites. */
CVC_CHECKED cvc_result ca_client_allow_cbc(ca_session *session, int64_t issuer_id);

#endif
