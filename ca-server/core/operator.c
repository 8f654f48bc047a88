#include "core/operator.h"

#include <string.h>
#include <strings.h>

#include <openssl/pem.h>
#include <openssl/pkcs12.h>

#include <cvc/cert.h>

#include "core/access.h"
#include "core/proposal.h"
#include "core/tls.h"
#include "support/x509.h"

CVC_DEFINE_OWNED(PKCS12, PKCS12_free)

static const char changed[] = "an operator who proposed or approved it was changed or removed";

/* Changes to operators take an administrator of the whole installation, or two. */
static cvc_result check_enough_left(ca_act *act)
{
    db_operators all;
    bool two = false;
    size_t able = 0;
    size_t with_account = 0;
    CVC_TRY(db_operator_list(act->db, &all));
    CVC_TRY(db_two_person(act->db, false, &two));
    for (const db_operator *person = all.items; person < all.items + all.count; person++) {
        if (person->removed || person->authorities[0] ||
            strcmp(person->role, ca_role_name(CA_ROLE_ADMINISTRATOR)) != 0)
            continue;
        able += person->account || person->certificate.len > 0;
        with_account += person->account != NULL;
    }
    if (with_account == 0)
        return CVC_FAIL(
            CVC_E_POLICY,
            "there has to be an administrator of all authorities who has a Unix account");
    if (two && able < 2)
        return CVC_FAIL(CVC_E_POLICY, "two-person control needs two administrators of all "
                                      "authorities, each with an account or a certificate");
    return CVC_OK;
}

/* `person` has the ID 0 if the name is free. */
static cvc_result lock_and_find(ca_act *act, db_operator *person, bool *first)
{
    db_operators all;
    bool unused = false;
    CVC_TRY(db_two_person(act->db, true, &unused));
    CVC_TRY(db_operator_list(act->db, &all));
    *first = all.count == 0;
    *person = (db_operator){.name = act->subject, .authorities = ""};
    for (size_t i = 0; i < all.count; i++) {
        if (strcasecmp(all.items[i].name, act->subject) == 0)
            *person = all.items[i];
    }
    return CVC_OK;
}

static cvc_result find_existing(ca_act *act, db_operator *person)
{
    bool first = false;
    CVC_TRY(lock_and_find(act, person, &first));
    return person->id && !person->removed
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "there is no operator %s; `cvpki operator list` shows them",
                          act->subject);
}

static cvc_result store(ca_act *act, const db_operator *person)
{
    const cvc_result saved = db_operator_save(act->db, person);
    if (saved == CVC_E_CONFLICT)
        return CVC_FAIL(CVC_E_EXISTS, "another operator has this account or certificate");
    CVC_TRY(saved);
    return check_enough_left(act);
}

static cvc_result set_certificate(ca_act *act, cvc_bytes certificate, bool overlap,
                                  db_operator *person)
{
    db_operators all;
    CVC_TRY(db_operator_list(act->db, &all));
    for (const db_operator *other = all.items; other < all.items + all.count; other++) {
        if ((overlap || other->id != person->id) &&
            cvc_bytes_equal(other->certificate, certificate))
            return CVC_FAIL(CVC_E_EXISTS, "the operator %s has this certificate", other->name);
        if (other->id != person->id && cvc_bytes_equal(other->successor, certificate))
            return CVC_FAIL(CVC_E_EXISTS, "this is the next certificate of %s", other->name);
    }
    person->successor = (cvc_bytes){0};
    *(overlap && person->certificate.len > 0 ? &person->successor : &person->certificate) =
        certificate;
    return CVC_OK;
}

static cvc_result apply(ca_act *act, const ca_operator_order *order, db_operator *person)
{
    ca_role role = CA_ROLE_AUDITOR;
    CVC_BUF(lines);
    CVC_BUF(listed);
    CVC_TRY(ca_role_parse(order->role ? order->role : person->role, &role));
    person->role = ca_role_name(role);
    if (order->account)
        person->account = strcmp(order->account, "none") == 0 ? NULL : order->account;
    for (size_t i = 0; i < order->authority_count; i++) {
        cvc_ref sample;
        CVC_TRY(cvc_ref_join(order->authorities[i], "00001", &sample));
        cvc_buf_printf(&lines, "%s%s", i > 0 ? "\n" : "", order->authorities[i]);
    }
    if (order->has_authorities)
        CVC_TRY(ca_keep_text(act->session, &lines, &person->authorities));
    ca_tls_summary client = {.fingerprint.text = "none"};
    if (order->no_certificate)
        person->certificate = person->successor = (cvc_bytes){0};
    if (order->certificate.len > 0)
        CVC_TRY(set_certificate(act, order->certificate, order->overlap, person));
    if (person->certificate.len > 0)
        CVC_TRY(ca_tls_summarise(
            order->certificate.len > 0 ? order->certificate : person->certificate, &client));
    if (order->certificate.len > 0)
        CVC_TRY(ca_tls_check_unexpired(&client));

    for (cvc_bytes rest = cvc_bytes_of_text(person->authorities), line;
         cvc_text_next_line(&rest, &line);)
        cvc_buf_printf(&listed, " %.*s", (int)line.len, line.data);
    CVC_BUF(words);
    cvc_buf_printf(&words, "%s is %s for%s, with the account %s and the certificate %s",
                   person->name, person->role,
                   listed.len > 0 ? cvc_buf_text(&listed) : " all authorities",
                   person->account ? person->account : "none", client.fingerprint.text);
    CVC_TRY(store(act, person));
    CVC_TRY(ca_need_second(act, "%s", cvc_buf_text(&words)));
    ca_act_note(act, "%s", cvc_buf_text(&words));
    return ca_proposals_withdraw(act, person->id, changed);
}

static cvc_result add(ca_act *act, const ca_operator_order *order)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_@";
    db_operator person;
    bool first = false;
    const size_t len = strlen(order->name);
    if (len == 0 || len > 48 || strspn(order->name, letters) != len)
        return CVC_FAIL(CVC_E_INVALID,
                        "an operator's name has up to 48 letters, digits and . - _ @");
    CVC_TRY(lock_and_find(act, &person, &first));
    if (person.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s %s the name of an operator", person.name,
                        person.removed ? "has been" : "is");

    /* Otherwise whoever adds the first would be locked out. */
    if (first)
        person.account = ca_access_account();
    return apply(act, order, &person);
}

cvc_result ca_operator_add(ca_session *session, const ca_operator_order *order)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "operator.add", "", order->name));
    return ca_act_end(&act, add(&act, order));
}

cvc_result ca_operator_update(ca_session *session, const ca_operator_order *order)
{
    ca_act act;
    db_operator person;
    CVC_TRY(ca_act_begin(&act, session, "operator.update", "", order->name));
    const cvc_result found = find_existing(&act, &person);
    return ca_act_end(&act, found == CVC_OK ? apply(&act, order, &person) : found);
}

static cvc_result remove_operator(ca_act *act)
{
    db_operator person;
    CVC_TRY(find_existing(act, &person));
    person.removed = true;
    person.account = NULL;
    person.certificate = person.successor = (cvc_bytes){0};
    CVC_TRY(store(act, &person));
    CVC_TRY(ca_need_second(act, "remove the operator %s", person.name));
    return ca_proposals_withdraw(act, person.id, changed);
}

cvc_result ca_operator_remove(ca_session *session, const char *name)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "operator.remove", "", name));
    return ca_act_end(&act, remove_operator(&act));
}

static cvc_result write_pkcs12(const char *name, const char *password, cvc_bytes der,
                               const cvc_buf *key_pem, cvc_buf *file)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(der, &cert));
    CVC_OWNED(BIO) text = BIO_new_mem_buf(key_pem->data, (int)key_pem->len);
    CVC_OWNED(EVP_PKEY) key = text ? PEM_read_bio_PrivateKey(text, NULL, NULL, NULL) : NULL;
    CVC_OWNED(PKCS12) bundle =
        key ? PKCS12_create(password, name, key, cert, NULL, 0, 0, 0, 0, 0) : NULL;
    CVC_OWNED(BIO) out = BIO_new(BIO_s_mem());
    if (!bundle || !out || i2d_PKCS12_bio(out, bundle) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot write PKCS#12");
    return cvc_buf_bio(file, out);
}

static cvc_result make_credentials(ca_act *act, const char *password, bool overlap, cvc_buf *file)
{
    db_operator person;
    bool two_person = false;
    CVC_BUF(der);
    CVC_BUF(certificate);
    CVC_BUF(key);
    CVC_TRY(find_existing(act, &person));
    CVC_TRY(db_two_person(act->db, false, &two_person));
    if (two_person && person.id != act->session->caller.operator_id)
        return CVC_FAIL(
            CVC_E_POLICY,
            "with the key of %s you would be two people; they make their own credentials, or "
            "`operator update --tls-cert` binds a certificate of theirs",
            person.name);
    CVC_TRY(ca_need_second(act, "make a new console certificate for %s", person.name));
    CVC_TRY(ca_tls_issue_operator(ca_settings(act->session->ca), person.name, &der, &certificate,
                                  &key));
    CVC_TRY(set_certificate(act, cvc_buf_bytes(&der), overlap, &person));
    ca_act_note(act, "certificate %s", ca_proposal_digest(cvc_buf_bytes(&der)).text);
    CVC_TRY(write_pkcs12(person.name, password, cvc_buf_bytes(&der), &key, file));
    CVC_TRY(store(act, &person));
    return ca_proposals_withdraw(act, person.id, changed);
}

cvc_result ca_operator_credentials(ca_session *session, const char *name, const char *password,
                                   bool overlap, cvc_buf *file)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "operator.credentials", "", name));
    return ca_act_end(&act, make_credentials(&act, password, overlap, file));
}

static cvc_result take_successor(ca_act *act)
{
    db_operator person;
    CVC_TRY(find_existing(act, &person));
    if (!cvc_bytes_equal(person.successor, act->session->caller.certificate))
        return CVC_OK;
    ca_act_note(act, "certificate %s unbound", ca_proposal_digest(person.certificate).text);
    person.certificate = person.successor;
    person.successor = (cvc_bytes){0};
    return db_operator_save(act->db, &person);
}

cvc_result ca_operator_arrives(ca_session *session)
{
    db_operators all;
    CVC_TRY(db_operator_list(session->db, &all));
    for (const db_operator *person = all.items; person < all.items + all.count; person++) {
        ca_act act;
        if (person->successor.len == 0 ||
            !cvc_bytes_equal(person->successor, session->caller.certificate))
            continue;
        CVC_TRY(ca_act_begin(&act, session, "tls.switch", "", person->name));
        return ca_act_end(&act, take_successor(&act));
    }
    return CVC_OK;
}

static cvc_result set_two_person(ca_act *act, bool on)
{
    bool was_on = false;
    CVC_TRY(db_two_person(act->db, true, &was_on));
    if (!on)
        CVC_TRY(ca_need_second(act, "turn two-person control off"));
    CVC_TRY(db_two_person_set(act->db, on));
    return on ? check_enough_left(act) : CVC_OK;
}

cvc_result ca_two_person_set(ca_session *session, bool on)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, on ? "two-person.on" : "two-person.off", "", ""));
    return ca_act_end(&act, set_two_person(&act, on));
}
