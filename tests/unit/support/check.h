/* Assertions, and fixtures as libcvc reads them. */
#ifndef SUPPORT_CHECK_H
#define SUPPORT_CHECK_H

#include <criterion/criterion.h>

#include <cvc/cvc.h>

#include "pki.h"

#define HERE __FILE__, __LINE__
#define CHECK(condition) ((condition) ? (void)0 : check_failed(HERE, #condition))
#define OK(call) check_result(HERE, call, CVC_OK, NULL)

/* The reason has to contain `words`, which shows that the intended check refused. */
#define FAILS(call, outcome, words) check_result(HERE, call, outcome, words)
#define SAME_TEXT(actual, expected) check_text(HERE, actual, expected)
#define SAME_BYTES(actual, expected) check_text(HERE, hex(actual), hex(expected))
#define WROTE(buf, expected) SAME_BYTES(cvc_buf_bytes(&(buf)), expected)

_Noreturn void check_failed(const char *file, int line, const char *message);
void check_result(const char *file, int line, cvc_result actual, cvc_result expected,
                  const char *words);
void check_text(const char *file, int line, const char *actual, const char *expected);

const cvc_cert *parsed(cvc_bytes encoded);
const cvc_cert *cert_of(cert_spec spec);
const cvc_request *request_of(cvc_bytes encoded);
const cvc_key *key_of(const char *notation);
const cvc_signer *signer_of(const test_key *key);
const cvc_ref *ref_of(const char *name);
cvc_date day(const char *iso);
const cvc_rights *rights_of(cvc_type type, const char *list);
const char *names_of(cvc_rights rights);

/* What libcvc needs to write the body of terminal_spec(). */
cvc_cert_fields terminal_fields(void);

#define CERTS(...) \
    certs_of((cert_spec[]){__VA_ARGS__}, sizeof((cert_spec[]){__VA_ARGS__}) / sizeof(cert_spec))
const cvc_certs *certs_of(const cert_spec *specs, size_t count);

/* Options that collect findings, and those so far as "severity code,…". Reading clears them. */
cvc_lint_options collecting(void);
const char *findings(cvc_result result);

#endif
