/* One run of the lint, and its checks by subject. */
#ifndef SRC_LINTER_H
#define SRC_LINTER_H

#include <cvc/lint.h>

#include "internal.h"

typedef struct {
    const cvc_lint_options *options;
    char first_error[CVC_REASON_SIZE];
} linter;

void cvc_lint_report(linter *lint, cvc_severity severity, const char *code, const char *clause,
                     const char *format, ...) CVC_PRINTF(5, 6);

/* Reports a failed check of the library as an error, in that check's words. */
void cvc_lint_require(linter *lint, cvc_result result, const char *code, const char *clause);

/* Shortest lengths in an object and everything that it nests. */
void cvc_lint_lengths(linter *lint, cvc_bytes encoded);
void cvc_lint_reference(linter *lint, const cvc_ref *ref, const char *what, const char *code);
void cvc_lint_integer(linter *lint, const char *what, cvc_bytes value);
void cvc_lint_integers(linter *lint, const cvc_key *key);

/* `key` has the domain parameters that it inherits, if they are known. */
void cvc_lint_key(linter *lint, const cvc_key *key);
void cvc_lint_chat(linter *lint, const cvc_body *body);
void cvc_lint_extensions(linter *lint, const cvc_body *body);

void cvc_lint_policy_body(linter *lint, const cvc_body *body, const cvc_key *key);
void cvc_lint_policy_request(linter *lint, const cvc_request *request);

#endif
