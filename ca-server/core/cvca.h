/* Creating a CVCA and rolling its key over. */
#ifndef CORE_CVCA_H
#define CORE_CVCA_H

#include "core/forecast.h"
#include "core/key.h"

/* In a rollover, what is NULL or zero stays as it is. */
typedef struct {
    const char *rights;
    int32_t days;
    const cvc_algorithm *algorithm;
    const cvc_curve *curve;
    unsigned bits;
} ca_cvca_key_order;

typedef struct {
    const char *name;
    cvc_type type;
    const char *policy; /* NULL for the type's default */
    ca_numbering numbering;
    uint8_t mask_tag;
    ca_cvca_key_order key;
} ca_cvca_order;

CVC_CHECKED cvc_result ca_cvca_create(ca_session *session, const ca_cvca_order *order,
                                      cvc_cert *root);

typedef struct {
    const char *name;
    ca_cvca_key_order key;
    const char *emergency; /* the reason for a third overlapping key, or NULL */
    bool drop_rights;      /* the operator means to leave rights out */
} ca_rollover_order;

typedef struct {
    cvc_cert link;
    cvc_cert root;
    ca_stops stops;
} ca_rollover;

CVC_CHECKED cvc_result ca_cvca_rollover(ca_session *session, const ca_rollover_order *order,
                                        ca_rollover *rollover);

/* Refuses and warns as the rollover would, without writing anything or opening the token. */
CVC_CHECKED cvc_result ca_cvca_rehearse(ca_session *session, const ca_rollover_order *order,
                                        ca_forecast *forecast);

#endif
