/* What the token can do. Each probe takes the path of the real work, with keys that are never
 * stored, and the host checks the answer. */
#include "core/doctor.h"

#include <string.h>

#include "core/custody.h"
#include "core/key.h"
#include "db/peer.h"

enum {
    KNOWN_POINTS = 4,
    MAX_SECRET = 72,
};

static const char usual_group[] = "brainpoolP256r1";

typedef struct {
    ca_examination *examination;
    hsm_token *token;
    cvc_buf done; /* the features so far, each in brackets */
} prober;

typedef struct {
    hsm_token *token;
    cvc_buf id;
} trial_key;

static void trial_key_free(trial_key *key)
{
    const ca_failure earlier = ca_failure_save(CVC_E_TOKEN);
    if (key->id.len > 0 && hsm_destroy(key->token, cvc_buf_bytes(&key->id)) != CVC_OK)
        cvc_reason_set("%s", earlier.reason);
    cvc_buf_free(&key->id);
}

#define TRIAL_KEY(name, in) __attribute__((cleanup(trial_key_free))) trial_key name = {in, {0}}

static hsm_key handle_of(const trial_key *key)
{
    return (hsm_key){key->token, cvc_buf_bytes(&key->id)};
}

static cvc_result expect(cvc_bytes answer, cvc_bytes known)
{
    return cvc_bytes_equal(answer, known) ? CVC_OK
                                          : CVC_FAIL(CVC_E_TOKEN, "the token's answer is wrong");
}

static cvc_result try_signing(hsm_token *token, const void *spec)
{
    TRIAL_KEY(key, token);
    CVC_BUF(encoded);
    CVC_BUF(signature);
    cvc_key public_key;
    CVC_TRY(hsm_generate(token, spec, NULL, &key.id, &encoded));
    CVC_TRY(cvc_key_parse(cvc_buf_bytes(&encoded), &public_key));
    hsm_key handle = handle_of(&key);
    const cvc_signer signer = hsm_signer(&handle, &public_key);
    return cvc_signer_sign(&signer, cvc_bytes_of_text("cvpki doctor"), &signature);
}

static cvc_result random_secret(const cvc_group *group, uint8_t room[MAX_SECRET], cvc_bytes *secret)
{
    *secret = (cvc_bytes){room, cvc_bytes_minimal(cvc_group_domain(group)->order).len};
    return cvc_group_random_secret(group, room);
}

/* The token's d·(k·G) has to be the host's k·(d·G). */
static cvc_result agree_once(const trial_key *key, cvc_group *group, cvc_bytes theirs)
{
    uint8_t room[MAX_SECRET];
    cvc_bytes secret;
    CVC_BUF(generator);
    CVC_BUF(x);
    CVC_BUF(ours);
    CVC_BUF(known);
    CVC_BUF(answer);
    const hsm_key handle = handle_of(key);
    CVC_TRY(random_secret(group, room, &secret));
    CVC_TRY(cvc_group_normalise(group, cvc_group_domain(group)->generator, &generator));
    CVC_TRY(cvc_group_agree(group, secret, cvc_buf_bytes(&generator), &x));
    CVC_TRY(cvc_group_lift(group, cvc_buf_bytes(&x), &ours));
    CVC_TRY(cvc_group_agree(group, secret, theirs, &known));
    CVC_TRY(hsm_agree(&handle, group, cvc_buf_bytes(&ours), &answer));
    return expect(cvc_buf_bytes(&answer), cvc_buf_bytes(&known));
}

static cvc_result try_agreement(hsm_token *token, const void *name)
{
    CVC_GROUP(group);
    TRIAL_KEY(key, token);
    CVC_BUF(made);
    CVC_BUF(value);
    CVC_TRY(cvc_group_named(name, &group));
    CVC_TRY(hsm_agreement_generate(token, group, NULL, true, &key.id, &made));
    CVC_TRY(cvc_group_normalise(group, cvc_buf_bytes(&made), &value));
    for (int i = 0; i < KNOWN_POINTS; i++)
        CVC_TRY(agree_once(&key, group, cvc_buf_bytes(&value)));
    return CVC_OK;
}

static cvc_result try_sealing(hsm_token *token, const void *unused)
{
    (void)unused;
    const cvc_bytes secret = cvc_bytes_of_text("cvpki doctor, in two blocks");
    TRIAL_KEY(key, token);
    CVC_BUF(sealed);
    HSM_SECRET(opened);
    CVC_TRY(hsm_seal(token, NULL, secret, &key.id, &sealed));
    const hsm_key handle = handle_of(&key);
    CVC_TRY(hsm_unseal(&handle, cvc_buf_bytes(&sealed), &opened));
    return expect(hsm_secret_bytes(&opened), secret);
}

static cvc_result try_moving(hsm_token *token, const void *name)
{
    CVC_GROUP(group);
    TRIAL_KEY(transport, token);
    CVC_BUF(encoded);
    CVC_BUF(wrapped);
    HSM_SECRET(arrived);
    uint8_t room[MAX_SECRET];
    cvc_bytes secret;
    cvc_key recipient;
    hsm_wrappings supported = 0;
    CVC_TRY(cvc_group_named(name, &group));
    CVC_TRY(random_secret(group, room, &secret));
    CVC_TRY(hsm_transport_generate(token, NULL, &transport.id, &encoded, &supported));
    CVC_TRY(cvc_key_parse(cvc_buf_bytes(&encoded), &recipient));
    CVC_TRY(hsm_wrap(&(hsm_key){.token = token}, secret, group, &recipient, supported, &wrapped));
    const hsm_key handle = handle_of(&transport);
    CVC_TRY(hsm_unwrap(&handle, cvc_buf_bytes(&wrapped), group, NULL, NULL, &arrived));
    return expect(cvc_bytes_minimal(hsm_secret_bytes(&arrived)), cvc_bytes_minimal(secret));
}

typedef struct {
    const char *check;
    const char *name;
    const char *serves;
    cvc_result (*try)(hsm_token *token, const void *argument);
    const void *argument;
} feature;

/* Only a feature that is in use makes the doctor fail, so those come first. */
static void probe(prober *p, feature f, bool in_use)
{
    CVC_BUF(mark);
    cvc_buf_printf(&mark, "[%s]", f.name);
    if (strstr(cvc_buf_text(&p->done), cvc_buf_text(&mark)))
        return;
    cvc_buf_append(&p->done, cvc_buf_bytes(&mark));

    ca_examination *e = p->examination;
    const cvc_result outcome = f.try(p->token, f.argument) == CVC_OK ? CVC_OK : CVC_E_TOKEN;
    cvc_buf_printf(&e->detail, "%s, for %s", f.name, f.serves);
    if (outcome != CVC_OK)
        cvc_reason_set("the token cannot serve %s%s: %s", cvc_buf_text(&e->detail),
                       in_use ? "" : ", which nothing here uses yet", cvc_reason());
    const ca_failure before = e->first;
    ca_examination_note(e, f.check, outcome);
    if (!in_use)
        e->first = before;
}

static void probe_signing(prober *p, const hsm_key_spec *spec, const char *serves, bool in_use)
{
    CVC_BUF(name);
    if (spec->algorithm->scheme == CVC_ECDSA)
        cvc_buf_printf(&name, "%s on %s", spec->algorithm->name, spec->curve->name);
    else
        cvc_buf_printf(&name, "%s with %u bits", spec->algorithm->name, spec->bits);
    probe(p, (feature){"token-signing", cvc_buf_text(&name), serves, try_signing, spec}, in_use);
}

static cvc_result probe_named(prober *p, const char *algorithm, const char *curve,
                              const char *serves, bool in_use)
{
    hsm_key_spec spec = {.bits = 2048};
    CVC_TRY(cvc_algorithm_parse(algorithm, &spec.algorithm));
    if (curve)
        CVC_TRY(cvc_curve_parse(curve, &spec.curve));
    probe_signing(p, &spec, serves, in_use);
    return CVC_OK;
}

static void probe_agreement(prober *p, const char *group, bool in_use)
{
    CVC_BUF(name);
    cvc_buf_printf(&name, "key agreement on %s", group);
    probe(p,
          (feature){"token-agreement", cvc_buf_text(&name),
                    "revocation keys and sectors in token custody", try_agreement, group},
          in_use);
}

static void probe_sealing(prober *p, bool in_use)
{
    probe(p,
          (feature){"token-sealing", "AES", "sectors in host custody and TLS keys for peers",
                    try_sealing, NULL},
          in_use);
}

static const char *const dh_groups[] = {"dh-1024-160", "dh-2048-224", "dh-2048-256"};

static cvc_result probe_list(prober *p, ca_session *session, const char *cvca, int64_t id)
{
    CA_LIST(list);
    CVC_TRY(ca_list_load(session, cvca, id, &list));
    const cvc_curve *curve = cvc_curve_of_domain(&list.key.domain);
    if (curve)
        probe_agreement(p, curve->name, true);
    for (size_t i = 0; !curve && i < CVC_COUNT(dh_groups); i++) {
        CVC_GROUP(group);
        CVC_TRY(cvc_group_named(dh_groups[i], &group));
        if (cvc_bytes_equal(cvc_bytes_minimal(cvc_group_domain(group)->p),
                            cvc_bytes_minimal(list.key.domain.p)))
            probe_agreement(p, dh_groups[i], true);
    }
    return CVC_OK;
}

static cvc_result probe_authority(prober *p, ca_session *session, const char *name)
{
    const ca_authority *authority = NULL;
    db_revocation_list own;
    CVC_TRY(ca_authority_load(session, name, &authority));
    for (size_t i = 0; i < authority->branch_count; i++) {
        const ca_branch *branch = &authority->branches[i];
        hsm_key_spec spec;
        if (branch->key && ca_key_spec_of(&branch->cert.body.key, &spec) == CVC_OK)
            probe_signing(p, &spec, "new keys of authorities", true);
    }
    CVC_TRY(db_revocation_list_find(session->db, name, 0, false, &own));
    return own.token_id.len > 0 ? probe_list(p, session, name, 0) : CVC_OK;
}

static cvc_result probe_used(prober *p, ca_session *session)
{
    db_authorities authorities;
    db_sectors sectors;
    db_peers peers;
    CVC_TRY(db_authority_list(session->db, &authorities));
    for (size_t i = 0; i < authorities.count; i++)
        CVC_TRY(probe_authority(p, session, authorities.items[i].name));
    CVC_TRY(probe_named(p, "ecdsa-sha256", "secp256r1", "the audit key and list signers", true));
    CVC_TRY(db_sector_list(session->db, &(db_sector){0}, &sectors));
    for (const db_sector *sector = sectors.items; sector < sectors.items + sectors.count;
         sector++) {
        if (sector->sealed_key.len > 0)
            probe_sealing(p, true);
        else if (sector->list_id)
            CVC_TRY(probe_list(p, session, NULL, sector->list_id));
    }
    CVC_TRY(db_peers_with_key(session->db, &peers));
    if (peers.count > 0)
        probe_sealing(p, true);
    return CVC_OK;
}

static cvc_result probe_unused(prober *p)
{
    static const char authorities[] = "new keys of authorities";
    CVC_TRY(probe_named(p, "ecdsa-sha256", usual_group, authorities, false));
    probe_agreement(p, usual_group, false);
    probe_sealing(p, false);
    if (!p->examination->all_features)
        return CVC_OK;
    const cvc_curve *curve = NULL;
    for (size_t i = 0; (curve = cvc_curve_at(i)); i++) {
        if (!curve->standardized)
            continue;
        CVC_TRY(probe_named(p, "ecdsa-sha256", curve->name, authorities, false));
        probe_agreement(p, curve->name, false);
    }
    CVC_TRY(probe_named(p, "rsa-sha256", NULL, authorities, false));
    CVC_TRY(probe_named(p, "rsa-pss-sha256", NULL, authorities, false));
    for (size_t i = 0; i < CVC_COUNT(dh_groups); i++)
        probe_agreement(p, dh_groups[i], false);
    probe(p, (feature){"token-wrapping", "key wrap", "moving a sector", try_moving, usual_group},
          false);
    return CVC_OK;
}

cvc_result ca_examine_features(ca_examination *e, ca_session *session)
{
    prober p = {.examination = e};
    cvc_result result = ca_token(session->ca, &p.token);
    if (result == CVC_OK)
        result = probe_used(&p, session);
    if (result == CVC_OK)
        result = probe_unused(&p);
    cvc_buf_free(&p.done);
    return result;
}
