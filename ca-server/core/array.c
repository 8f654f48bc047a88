#include "core/array.h"

#include <string.h>

void *ca_array_copy(ca_session *session, const cvc_buf *buf)
{
    void *copy = buf->failed ? NULL : db_allocate(session->db, buf->len);
    if (copy && buf->len > 0)
        memcpy(copy, buf->data, buf->len);
    return copy;
}
