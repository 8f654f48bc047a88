/* Departures from the profile of TR-03110 Part 3, and from a certificate policy. */
#ifndef CVC_LINT_H
#define CVC_LINT_H

#include <cvc/description.h>
#include <cvc/request.h>
#include <cvc/sector.h>

/* A length of time in calendar months or in days. Zero in both sets no limit. */
typedef struct {
    int months;
    int days;
} cvc_period;

typedef struct {
    cvc_period shortest, longest;
} cvc_validity_limits;

typedef struct {
    const char *name;
    const char *clause; /* cited in findings about validity */
    cvc_validity_limits cvca, dv, terminal;
    bool strong_keys;      /* no SHA-1; at least 224 bits, or 2048 for RSA */
    bool strict_foreign;   /* a foreign DV's request has an inner CAR and an outer signature */
    bool country_sequence; /* sequence numbers below the CVCA name the certifying country */
} cvc_policy;

CVC_API const cvc_validity_limits *cvc_policy_limits(const cvc_policy *policy, cvc_role role);

/* Fails unless the request has what the policy asks of a foreign DV's. */
CVC_API CVC_CHECKED cvc_result cvc_policy_check_foreign(const cvc_policy *policy,
                                                        const cvc_request *request);

/* The last day of `period` if it begins on `first`; CVC_DATE_MAX if it sets no limit. */
CVC_API cvc_date cvc_period_end(cvc_period period, cvc_date first);

typedef enum {
    CVC_NOTICE,  /* allowed, and worth knowing */
    CVC_WARNING, /* against a SHOULD, or likely to trouble some chips */
    CVC_ERROR,   /* against a MUST, or against the policy */
} cvc_severity;

CVC_API const char *cvc_severity_name(cvc_severity severity);

/* The strings are UTF-8 without control characters, and last for the length of the callback. */
typedef struct {
    cvc_severity severity;
    const char *code; /* stable, such as "leading-zero" */
    const char *clause;
    const char *message;
} cvc_finding;

/* Any member may be NULL. */
typedef struct {
    const cvc_policy *policy;
    const cvc_body *issuer; /* with inherited domain parameters in its key */
    bool foreign_dv;        /* a request is that of a foreign DV */
    void (*report)(void *context, const cvc_finding *finding);
    void *context;
} cvc_lint_options;

/* Each reports every finding, and fails with CVC_E_LINT, giving the first error, if there is one.
 * Signatures are checked where the key is known. cvc_lint_body() is for a certificate that is yet
 * to be signed. */
CVC_API CVC_CHECKED cvc_result cvc_lint_body(const cvc_body *body, const cvc_lint_options *options);
CVC_API CVC_CHECKED cvc_result cvc_lint_cert(const cvc_cert *cert, const cvc_lint_options *options);
CVC_API CVC_CHECKED cvc_result cvc_lint_request(const cvc_request *request,
                                                const cvc_lint_options *options);
CVC_API CVC_CHECKED cvc_result cvc_lint_description(const cvc_description *description,
                                                    const cvc_lint_options *options);
CVC_API CVC_CHECKED cvc_result cvc_lint_sector_key(const cvc_sector_key *key,
                                                   const cvc_lint_options *options);

#endif
