/* BER from a stream, with definite and indefinite lengths. Tags have one octet, as all in CMS do.
 */
#ifndef SRC_BER_H
#define SRC_BER_H

#include <cvc/blocklist.h>

#include "support/tlv.h"

enum {
    BER_MAX_DEPTH = 24
};

typedef struct {
    cvc_source source;
    cvc_bytes buffered;
    uint64_t position;

    /* The open constructed objects. An indefinite one inherits the end of the one around it. */
    struct {
        uint64_t end;
        bool indefinite;
    } open[BER_MAX_DEPTH];
    size_t depth;
    uint64_t remaining; /* of the primitive object in hand */
} ber;

/* The tag of the next object in the open one; 0 at its end. */
CVC_CHECKED cvc_result cvc_ber_peek(ber *in, uint8_t *tag);

/* Reads a header. A constructed object is then open until cvc_ber_leave(), which demands its end. A
 * primitive one's value is taken with cvc_ber_take(), piece by piece, until that gives nothing. */
CVC_CHECKED cvc_result cvc_ber_enter(ber *in, uint8_t tag, const char *what);
CVC_CHECKED cvc_result cvc_ber_leave(ber *in, const char *what);
CVC_CHECKED cvc_result cvc_ber_take(ber *in, cvc_bytes *piece);

/* Replaces `value` by that of a primitive object of up to `limit` octets. */
CVC_CHECKED cvc_result cvc_ber_value(ber *in, uint8_t tag, const char *what, size_t limit,
                                     cvc_buf *value);

/* Appends the next object, with definite lengths, unless `out` would grow beyond `limit`. */
CVC_CHECKED cvc_result cvc_ber_copy(ber *in, size_t limit, cvc_buf *out);

/* Fails unless the stream has ended. */
CVC_CHECKED cvc_result cvc_ber_end(ber *in, const char *what);

#endif
