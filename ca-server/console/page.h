/* What a page or an action is given. It reads `form`, calls the core, and fills in `data`. */
#ifndef CONSOLE_PAGE_H
#define CONSOLE_PAGE_H

#include "cli/output.h"
#include "core/access.h"
#include "core/authority.h"
#include "http/form.h"
#include "http/server.h"

#define CON_PAGE_ROWS 50

typedef struct {
    ca_session session;
    http_form form;
    json_t *data;
    const char *file; /* of pages/; NULL once the response has been written directly */
    http_response *response;
} con_page;

/* Takes `value` over. */
void con_set(con_page *p, const char *name, json_t *value);

/* Makes an empty list under this name, and lends it. */
json_t *con_list(con_page *p, const char *name);

/* A field, or NULL. The second fails if there is none. */
const char *con_text(const con_page *p, const char *name);
CVC_CHECKED cvc_result con_need(const con_page *p, const char *name, const char **text);

/* Leaves `number` alone if the field is absent. */
CVC_CHECKED cvc_result con_number(const con_page *p, const char *name, int64_t most,
                                  int64_t *number);

/* Fails with CVC_E_NOT_AUTHORIZED unless the operator may see this authority. */
CVC_CHECKED cvc_result con_check_sees(const con_page *p, const char *authority);
bool con_may(const con_page *p, const char *action, const char *authority);

/* Sets `issuers` for a choice, and finds the one of the field `issuer`. Without that field it is
 * NULL, or the first that the operator sees if `needed` or if the operator is limited. */
CVC_CHECKED cvc_result con_choose_issuer(con_page *p, bool needed, const ca_authority **issuer);

/* Lists are read with one row more than a page. This drops it, and sets `older` if it was there. */
void con_end_page(con_page *p, json_t *rows, const char *key);

/* The page after an action: a sentence, and where to go on. `value` may be NULL. */
void con_done(con_page *p, const char *path, const char *field, const char *value,
              const char *format, ...) CVC_PRINTF(5, 6);
void con_download(con_page *p, const char *type, const char *name, cvc_bytes contents);

json_t *con_json_cert(const cvc_cert *cert);

/* clang-format off */
#define CON_HANDLERS(X) \
    X(overview) X(timeline) X(authorities) X(sectors) X(rehearse) X(rollover) X(renew) \
    X(requests) X(request) X(approve) X(reject) X(upload) X(preview) X(issue) \
    X(holders) X(holder) X(holder_form) X(holder_add) X(holder_update) X(suspend) X(resume) \
    X(certificates) X(certificate) X(certificate_file) \
    X(proposals) X(proposal_approve) X(proposal_reject) \
    X(messages) X(messages_seen) X(audit) X(audit_csv)
/* clang-format on */
#define CON_DECLARE(name) CVC_CHECKED cvc_result con_##name(con_page *p);
CON_HANDLERS(CON_DECLARE)

#endif
