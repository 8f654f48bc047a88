/* The TLS certificates by which readers, operators and holders are known. */
#include "core/survey_tls.h"

#include <ctype.h>
#include <string.h>

#include "core/clock.h"
#include "core/tls.h"
#include "db/operator.h"
#include "db/tls.h"

enum {
    DAY = 86400,
    TRAVEL_DAYS = 7, /* for new credentials to reach their client, before anybody is reminded */
};

typedef struct {
    const ca_tls_cas *cas;
    bool two_person;
} circumstances;

/* One certificate of one client. */
typedef struct {
    const char *kind, *noun;
    const db_tls_client *row;
    cvc_bytes certificate;
    ca_tls_summary summary;
    cvc_buf subject, title, output;
} client;

static void client_free(client *c)
{
    cvc_buf_free(&c->subject);
    cvc_buf_free(&c->title);
    cvc_buf_free(&c->output);
}

#define CLIENT(name, ...) __attribute__((cleanup(client_free))) client name = {__VA_ARGS__}

/* For CA_RUN(), since a name may look like an option. */
#define LAST_OPERAND(name) (name)[0] == '-' ? "--" : (name), (name)[0] == '-' ? (name) : NULL

/* Credentials are never written over, so each round has a path of its own. */
static cvc_result describe(client *c, const char *which)
{
    const db_tls_client *row = c->row;
    CVC_TRY_ABOUT(row->name, ca_tls_summarise(c->certificate, &c->summary));
    cvc_buf_printf(&c->subject, "%s%s%s", row->authority, row->authority[0] ? "/" : "", row->name);
    cvc_buf_printf(&c->title, "the %sTLS certificate of the %s %s%s%s", which, c->noun, row->name,
                   row->authority[0] ? " at " : "", row->authority);
    cvc_buf_printf(&c->output, "%s-", c->noun);
    for (const char *letter = row->name; *letter && c->output.len < 64; letter++)
        cvc_buf_byte(&c->output, isalnum((unsigned char)*letter) ? (uint8_t)*letter : '-');
    cvc_buf_printf(&c->output, "-after-%.8s", c->summary.fingerprint.text);
    return cvc_buf_check(&c->output);
}

static ca_holding holding_of(client *c)
{
    return (ca_holding){.kind = c->kind,
                        .subject = cvc_buf_text(&c->subject),
                        .title = cvc_buf_text(&c->title),
                        .ends = c->summary.until,
                        .certificates = c->certificate};
}

static int32_t notice_days(const ca_tls_summary *summary)
{
    return ca_tls_notice_days(summary->from, summary->until);
}

/* The installation's CA would help only if what it signs is not due at once. */
static bool can_issue(const circumstances *now)
{
    const ca_tls_identity *issuer = ca_tls_newest_ca(now->cas);
    return issuer && !ca_x509_ends_within(ca_x509_end(issuer->cert), CA_TLS_RENEWAL_DAYS);
}

static bool is_from_our_ca(const circumstances *now, const client *c)
{
    CVC_OWNED(X509) cert = NULL;
    const ca_tls_identity *issuer = ca_tls_newest_ca(now->cas);
    return issuer && cvc_x509_parse(c->certificate, &cert) == CVC_OK &&
           X509_NAME_cmp(X509_get_issuer_name(cert), X509_get_subject_name(issuer->cert)) == 0;
}

static cvc_result watch(const ca_survey *s, client *c, const char *effect, const char *remedy,
                        ca_advice advice)
{
    const ca_holding holding = holding_of(c);
    return ca_survey_watch(s, &holding,
                           &(ca_ending){notice_days(&c->summary), effect, remedy, advice});
}

static const char ca_first[] = "the installation's TLS CA has to be replaced before it can make "
                               "new credentials";

/* For a certificate whose successor has not been seen in use. With `lasting`, the client is known
 * to be cut off once this one has expired. */
static cvc_result remind(const ca_survey *s, client *c, const ca_tls_summary *successor,
                         bool lasting, const char *remedy)
{
    const ca_holding holding = holding_of(c);
    const cvc_date expiry = cvc_date_from_time(holding.ends);
    const bool over = ca_now() > holding.ends;
    CVC_TRY(ca_survey_hold(s, &holding));
    if (expiry - s->today >= CA_WARNING_DAYS || (over && !lasting) ||
        ca_now() - successor->from < (int64_t)TRAVEL_DAYS * DAY)
        return CVC_OK;
    return ca_survey_report(s, ca_survey_urgency(s, expiry), CA_CONCERN_TLS_UNUSED, holding.subject,
                            NULL, "%s %s on %s, and a client that still shows it %s refused; %s",
                            holding.title, over ? "expired" : "expires",
                            cvc_date_format(expiry).text, over ? "is" : "is then", remedy);
}

/* Describes the certificate that has to be renewed next, and reminds of the one before it. */
static cvc_result take_newest(const ca_survey *s, client *c, bool lasting, const char *remedy)
{
    CLIENT(old, .kind = c->kind, .noun = c->noun, .row = c->row,
           .certificate = c->row->certificate);
    c->certificate = c->row->successor.len > 0 ? c->row->successor : c->row->certificate;
    CVC_TRY(describe(c, ""));
    if (c->row->successor.len == 0)
        return CVC_OK;
    CVC_TRY(describe(&old, "old "));
    cvc_buf_printf(&old.subject, "/%s", old.summary.fingerprint.text);
    return remind(s, &old, &c->summary, lasting, remedy);
}

static cvc_result check_reader(const ca_survey *s, const circumstances *now,
                               const db_tls_client *row)
{
    static const char effect[] = "that reader is refused";
    CLIENT(c, .kind = "tls-reader", .noun = "reader", .row = row);
    CVC_TRY(take_newest(s, &c, true,
                        "its new credentials have not been used yet, so install them in the reader "
                        "and let it make one call"));
    if (!is_from_our_ca(now, &c))
        return watch(s, &c, effect, "get its next certificate from its CA, and run",
                     CA_RUN("reader", "renew", "--terminal", row->authority, "--tls-cert",
                            CA_ADVICE_FILE, LAST_OPERAND(row->name)));
    if (!can_issue(now))
        return watch(s, &c, effect, ca_first, NULL);
    return watch(s, &c, effect, "install in the reader the credentials from",
                 CA_RUN("reader", "renew", "--terminal", row->authority, "-o",
                        cvc_buf_text(&c.output), LAST_OPERAND(row->name)));
}

static cvc_result check_operator(const ca_survey *s, const circumstances *now,
                                 const db_tls_client *row)
{
    static const char effect[] = "the console refuses that operator";
    CLIENT(c, .kind = CA_CONCERN_TLS_OPERATOR, .noun = "operator", .row = row);
    CVC_TRY(take_newest(s, &c, false,
                        "the new certificate has not been used yet, so import it into the browser "
                        "and open the console once"));
    cvc_buf_printf(&c.output, ".p12");
    if (now->two_person || !is_from_our_ca(now, &c))
        return watch(
            s, &c, effect,
            now->two_person
                ? "under two-person control only they may hold their key, so an administrator of "
                  "all authorities makes their own with `cvpki operator renew NAME -o FILE`; "
                  "anybody else makes a key and a certificate, which may be self-signed, and with "
                  "that certificate such an administrator runs"
                : "get their next certificate from its CA, and have an administrator of all "
                  "authorities run",
            CA_RUN("operator", "renew", "--tls-cert", CA_ADVICE_FILE, LAST_OPERAND(row->name)));
    if (!can_issue(now))
        return watch(s, &c, effect, ca_first, NULL);
    return watch(
        s, &c, effect,
        "import into their browser the file that an administrator of all authorities gets from",
        CA_RUN("operator", "renew", "-o", cvc_buf_text(&c.output), LAST_OPERAND(row->name)));
}

/* `latest` is the holder's certificate that ends last. It may be that of another of its machines,
 * so it excuses this one only up to a reminder. */
static cvc_result check_holder(const ca_survey *s, const circumstances *now,
                               const db_tls_client *row, const ca_tls_summary *latest)
{
    static const char effect[] = "that client gets no certificate or list";
    CLIENT(c, .kind = "tls-client", .noun = "holder", .row = row, .certificate = row->certificate);
    ca_tls_summary successor;
    CVC_TRY(describe(&c, ""));
    cvc_buf_printf(&c.subject, "/%s", c.summary.fingerprint.text);
    if (row->suspended) {
        const ca_holding holding = holding_of(&c);
        return ca_survey_hold(s, &holding);
    }
    if (row->successor.len > 0) {
        CVC_TRY(ca_tls_summarise(row->successor, &successor));
        return remind(s, &c, &successor, true,
                      "its successor has not been used yet, so ask the holder to install its new "
                      "credentials");
    }
    if (latest->until - c.summary.until > (int64_t)notice_days(&c.summary) * DAY)
        return remind(s, &c, latest, false,
                      "the holder has a newer one, so ask whether all its clients use that, and "
                      "then take this one away with `cvpki holder update --unbind`");
    if (!can_issue(now))
        return watch(s, &c, effect, "get its next certificate from the holder, and run",
                     CA_RUN("holder", "update", row->name, "--issuer", row->authority, "--tls-cert",
                            CA_ADVICE_FILE));
    return watch(s, &c, effect, "send the holder the credentials from",
                 CA_RUN("holder", "credentials", row->name, "--issuer", row->authority, "--replace",
                        c.summary.fingerprint.text, "-o", cvc_buf_text(&c.output)));
}

static bool same_holder(const db_tls_client *a, const db_tls_client *b)
{
    return strcmp(a->name, b->name) == 0 && strcmp(a->authority, b->authority) == 0;
}

/* Of the rows that begin at `first`. One that cannot be read is reported with its own row. */
static ca_tls_summary latest_of(const db_tls_client *first, const db_tls_client *end)
{
    ca_tls_summary latest = {0};
    if (first + 1 == end || !same_holder(first, first + 1))
        return latest;
    for (const db_tls_client *row = first; row < end && same_holder(first, row); row++) {
        ca_tls_summary one;
        if (ca_tls_summarise(row->certificate, &one) == CVC_OK && one.until > latest.until)
            latest = one;
    }
    return latest;
}

static cvc_result check_all(const ca_survey *s, const circumstances *now, db_tls_clientele whose)
{
    db_tls_clients all;
    ca_tls_summary latest = {0};
    CVC_TRY(db_tls_client_list(s->session->db, whose, &all));
    for (const db_tls_client *row = all.items; row < all.items + all.count; row++) {
        const ca_survey about = ca_survey_about(s, row->authority);
        if (whose == DB_TLS_HOLDERS && (row == all.items || !same_holder(row - 1, row)))
            latest = latest_of(row, all.items + all.count);
        CVC_TRY(ca_survey_go_on(&about, "tls-clients",
                                whose == DB_TLS_READERS ? check_reader(&about, now, row)
                                : whose == DB_TLS_OPERATORS
                                    ? check_operator(&about, now, row)
                                    : check_holder(&about, now, row, &latest)));
    }
    return CVC_OK;
}

cvc_result ca_survey_tls_clients(const ca_survey *s, const ca_tls_cas *cas)
{
    circumstances now = {.cas = cas};
    CVC_TRY(db_two_person(s->session->db, false, &now.two_person));
    CVC_TRY(check_all(s, &now, DB_TLS_READERS));
    CVC_TRY(check_all(s, &now, DB_TLS_OPERATORS));
    return check_all(s, &now, DB_TLS_HOLDERS);
}
