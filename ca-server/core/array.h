/* Lists of records whose number is not known beforehand, collected in a buffer. */
#ifndef CORE_ARRAY_H
#define CORE_ARRAY_H

#include "core/ca.h"

#define CA_ARRAY_ADD(buf, record) \
    cvc_buf_append(buf, (cvc_bytes){(const uint8_t *)&(record), sizeof(record)})

/* An aligned copy that lasts as long as the session; NULL if memory ran out, now or before. */
void *ca_array_copy(ca_session *session, const cvc_buf *buf);

/* Fills `list`, a structure of typed `items` and their `count`, and gives a cvc_result. */
#define CA_ARRAY_KEEP(session, buf, list)                \
    ((list)->count = (buf)->len / sizeof *(list)->items, \
     (list)->items = ca_array_copy(session, buf), (list)->items ? CVC_OK : CVC_OUT_OF_MEMORY())

#endif
