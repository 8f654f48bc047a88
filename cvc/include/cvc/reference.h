/* Public key references, CAR and CHR (A.6.1): country code, holder mnemonic, sequence number. */
#ifndef CVC_REFERENCE_H
#define CVC_REFERENCE_H

#include <cvc/bytes.h>

#define CVC_REF_MAX_CHARS 16
#define CVC_SEQUENCE_CHARS 5

/* Up to 16 printable characters of ISO 8859-1, held as UTF-8. An absent reference is empty. */
typedef struct {
    char text[2 * CVC_REF_MAX_CHARS + 1];
} cvc_ref;

/* From UTF-8, and from the octets on the wire. Neither demands the structure of A.6.1, which real
 * certificates depart from. */
CVC_API CVC_CHECKED cvc_result cvc_ref_parse(const char *text, cvc_ref *ref);
CVC_API CVC_CHECKED cvc_result cvc_ref_decode(cvc_bytes octets, cvc_ref *ref);
CVC_API bool cvc_ref_equal(const cvc_ref *a, const cvc_ref *b);

/* The reference without its last five characters, and those five. */
CVC_API cvc_ref cvc_ref_holder(const cvc_ref *ref);
CVC_API const char *cvc_ref_sequence(const cvc_ref *ref);

/* Joins a holder's name and a sequence number, and demands the structure of A.6.1. */
CVC_API CVC_CHECKED cvc_result cvc_ref_join(const char *holder, const char *sequence, cvc_ref *ref);

typedef enum {
    CVC_SEQUENCE_NUMERIC,              /* 00001 to 99999 */
    CVC_SEQUENCE_ALPHANUMERIC,         /* 00001 to ZZZZZ */
    CVC_SEQUENCE_COUNTRY,              /* UT001 to UT999 */
    CVC_SEQUENCE_COUNTRY_ALPHANUMERIC, /* UT001 to UTZZZ */
} cvc_sequence_style;

typedef struct {
    char text[CVC_SEQUENCE_CHARS + 1];
} cvc_sequence;

CVC_API CVC_CHECKED cvc_result cvc_sequence_style_parse(const char *name,
                                                        cvc_sequence_style *style);
CVC_API const char *cvc_sequence_style_name(cvc_sequence_style style);

/* The narrowest style that holds `number`. */
CVC_API cvc_sequence_style cvc_sequence_style_of(const char *number);

/* `issuer` is a name or reference whose first two characters are the certifying country's code. */
CVC_API cvc_sequence cvc_sequence_first(cvc_sequence_style style, const char *issuer);

/* Fails unless `number` belongs to the style. */
CVC_API CVC_CHECKED cvc_result cvc_sequence_check(cvc_sequence_style style, const char *number);

/* After the last number comes the first again, and `wrapped` says so. */
CVC_API CVC_CHECKED cvc_result cvc_sequence_next(cvc_sequence_style style, const char *number,
                                                 cvc_sequence *next, bool *wrapped);

/* How far `to` lies after `from`, through a wrap if need be. -1 unless both belong to the style and
 * have the same country code. */
CVC_API int32_t cvc_sequence_steps(cvc_sequence_style style, const char *from, const char *to);

/* Whether a holder that went from `before` to `after` has started its sequence again. Holders may
 * skip numbers, so this is any step back by more than half of the sequence. */
CVC_API bool cvc_sequence_wrapped(const char *before, const char *after);

#endif
