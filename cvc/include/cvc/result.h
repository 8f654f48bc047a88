/* The one way in which a function reports failure.
 *
 * A function that can fail returns a cvc_result, which the compiler will not let a caller ignore.
 * The result names the outcome; cvc_reason() gives the cause in a sentence. */
#ifndef CVC_RESULT_H
#define CVC_RESULT_H

#define CVC_API __attribute__((visibility("default")))
#define CVC_CHECKED __attribute__((warn_unused_result))
#define CVC_PRINTF(pattern, first) __attribute__((format(printf, pattern, first)))

typedef enum {
    CVC_CLASS_OK,
    CVC_CLASS_INPUT,       /* the data is wrong */
    CVC_CLASS_POLICY,      /* the data is sound, and a rule forbids what it asks for */
    CVC_CLASS_USAGE,       /* the call is wrong */
    CVC_CLASS_UNAVAILABLE, /* something we depend on failed; the same call may succeed later */
    CVC_CLASS_INTERNAL,
} cvc_class;

/* Constant, name and class of every outcome. Rows are only ever appended. The table also holds the
 * outcomes of an issuing authority, which pass through this library from a signer's callback. */
#define CVC_OUTCOMES(X)                                       \
    X(CVC_OK, "ok", OK)                                       \
    X(CVC_E_INTERNAL, "internal", INTERNAL)                   \
    X(CVC_E_USAGE, "usage", USAGE)                            \
    X(CVC_E_MALFORMED, "malformed", INPUT)                    \
    X(CVC_E_INVALID, "invalid", INPUT)                        \
    X(CVC_E_FILE, "file", INPUT)                              \
    X(CVC_E_CONFIG, "configuration", INPUT)                   \
    X(CVC_E_SIGNATURE, "signature", INPUT)                    \
    X(CVC_E_INNER_SIGNATURE, "inner_signature", INPUT)        \
    X(CVC_E_OUTER_SIGNATURE, "outer_signature", INPUT)        \
    X(CVC_E_DOMAIN_PARAMETERS, "domain_parameters", INPUT)    \
    X(CVC_E_CAR_UNKNOWN, "car_unknown", INPUT)                \
    X(CVC_E_CHAIN, "chain", INPUT)                            \
    X(CVC_E_EXPIRED, "expired", POLICY)                       \
    X(CVC_E_NOT_YET_VALID, "not_yet_valid", POLICY)           \
    X(CVC_E_LINT, "lint", POLICY)                             \
    X(CVC_E_POLICY, "policy", POLICY)                         \
    X(CVC_E_RIGHTS, "rights", POLICY)                         \
    X(CVC_E_NOT_FOUND, "not_found", INPUT)                    \
    X(CVC_E_EXISTS, "exists", POLICY)                         \
    X(CVC_E_CONFLICT, "conflict", POLICY)                     \
    X(CVC_E_NOT_AUTHORIZED, "not_authorized", POLICY)         \
    X(CVC_E_HOLDER_UNKNOWN, "holder_unknown", POLICY)         \
    X(CVC_E_HOLDER_INACTIVE, "holder_inactive", POLICY)       \
    X(CVC_E_APPROVAL_REQUIRED, "approval_required", POLICY)   \
    X(CVC_E_CHR_IN_USE, "chr_in_use", POLICY)                 \
    X(CVC_E_KEY_REUSED, "key_reused", POLICY)                 \
    X(CVC_E_ISSUER_EXPIRED, "issuer_expired", POLICY)         \
    X(CVC_E_SEQUENCE_EXHAUSTED, "sequence_exhausted", POLICY) \
    X(CVC_E_THIRD_KEY, "third_key", POLICY)                   \
    X(CVC_E_CLOCK, "clock", POLICY)                           \
    X(CVC_E_SYNTAX, "syntax", INPUT)                          \
    X(CVC_E_DATABASE, "database", UNAVAILABLE)                \
    X(CVC_E_TOKEN, "token", UNAVAILABLE)                      \
    X(CVC_E_PIN, "pin", UNAVAILABLE)                          \
    X(CVC_E_NETWORK, "network", UNAVAILABLE)                  \
    X(CVC_E_PEER_REFUSED, "peer_refused", POLICY)             \
    X(CVC_E_SECTOR_UNKNOWN, "sector_unknown", POLICY)         \
    X(CVC_E_NOT_READY, "not_ready", POLICY)                   \
    X(CVC_E_STALE, "stale", POLICY)                           \
    X(CVC_E_ATTENTION, "attention", POLICY)                   \
    X(CVC_E_CONTENT_TYPE, "content_type", INPUT)              \
    X(CVC_E_ENTANGLEMENT, "entanglement", POLICY)             \
    X(CVC_E_PROPOSED, "proposed", POLICY)                     \
    X(CVC_E_ON_HOLD, "on_hold", UNAVAILABLE)

#define CVC_OUTCOME_CONSTANT(constant, name, kind) constant,
typedef enum {
    CVC_OUTCOMES(CVC_OUTCOME_CONSTANT)
} cvc_result;
#undef CVC_OUTCOME_CONSTANT

CVC_API const char *cvc_result_name(cvc_result result);
CVC_API cvc_class cvc_result_class(cvc_result result);

/* The cause of this thread's latest failure: UTF-8 without control characters, shorter than
 * CVC_REASON_SIZE. It is overwritten by the next failure. */
#define CVC_REASON_SIZE 960
CVC_API const char *cvc_reason(void);

/* Sets the cause. cvc_reason() may be among the arguments, to add context to it. */
CVC_API void cvc_reason_set(const char *format, ...) CVC_PRINTF(1, 2);

#define CVC_FAIL(outcome, ...) (cvc_reason_set(__VA_ARGS__), (cvc_result)(outcome))

/* Returns from the calling function unless `call` succeeds. */
#define CVC_TRY(call)                         \
    do {                                      \
        const cvc_result cvc_tried_ = (call); \
        if (cvc_tried_ != CVC_OK)             \
            return cvc_tried_;                \
    } while (0)

/* The same, and puts `subject` in front of the cause. */
#define CVC_TRY_ABOUT(subject, call)                                        \
    do {                                                                    \
        const cvc_result cvc_tried_ = (call);                               \
        if (cvc_tried_ != CVC_OK)                                           \
            return CVC_FAIL(cvc_tried_, "%s: %s", (subject), cvc_reason()); \
    } while (0)

#endif
