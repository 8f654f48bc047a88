/* The certificates of every authority in time, with distribution times (2.4) and gaps. */
#ifndef CORE_TIMELINE_H
#define CORE_TIMELINE_H

#include "core/authority.h"

/* The validity of a certificate, or days on which the authority had none. */
typedef struct {
    bool gap;
    cvc_date from, until; /* both included; a gap that is still open ends today */
    cvc_ref chr, car;

    /* The predecessor's expiry date less this effective date, unless that is negative. */
    bool has_distribution;
    int32_t distribution_days;

    /* For the newest certificate, the day of the automatic renewal or of the first reminder to roll
     * over; otherwise 0. */
    cvc_date next;
} ca_span;

typedef struct {
    const ca_span *items;
    size_t count;
} ca_spans;

/* A CVCA, or a DV under one CVCA. */
typedef struct {
    const char *name;
    const char *cvca;
    bool is_cvca, is_terminal;
    bool remote;    /* a CVCA that runs elsewhere */
    ca_spans spans; /* the oldest first; at least one */
} ca_lane;

typedef struct {
    const ca_lane *items;
    size_t count;
    cvc_date today;
    cvc_date first, last; /* the days worth drawing, today among them */
} ca_timeline;

/* Leaves out what ended before `since`, except each authority's newest certificate. */
CVC_CHECKED cvc_result ca_timeline_build(ca_session *session, cvc_date since,
                                         ca_timeline *timeline);

#endif
