/* Everything that needs an operator's attention. Finding it changes nothing and needs no token. */
#ifndef CORE_ATTENTION_H
#define CORE_ATTENTION_H

#include "core/ca.h"

#define CA_CONCERN_JOB "job-failing"
#define CA_CONCERN_TLS_SERVER "tls-server"

/* The values are stored. */
typedef enum {
    CA_URGENCY_WARNING = 1,
    CA_URGENCY_CRITICAL = 2, /* something has stopped working, or will within a week */
} ca_urgency;

const char *ca_urgency_name(ca_urgency severity);

/* Kind and subject name a concern for as long as it lasts, while its sentence may change. */
typedef struct {
    ca_urgency severity;
    const char *kind;
    const char *subject;
    const char *sentence;
    const char *authority; /* that it belongs to; "" for the whole installation */
} ca_concern;

typedef struct ca_concerns {
    const ca_concern *items;
    size_t count;
} ca_concerns;

/* The critical ones first. */
CVC_CHECKED cvc_result ca_attention(ca_session *session, ca_concerns *concerns);

#endif
