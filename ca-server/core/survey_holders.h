/* What the parts of ca_survey_holders() share. */
#ifndef CORE_SURVEY_HOLDERS_H
#define CORE_SURVEY_HOLDERS_H

#include "core/roster.h"
#include "core/survey.h"

/* A holder at its issuer. */
typedef struct {
    const ca_survey *s;
    const ca_authority *issuer;
    const ca_member *member;
    const char *name;
    const char *subject;
    bool local; /* a DV of this installation, whose dates its own survey watches */
} ca_visit;

#define CA_RUN_UPDATE(v, ...) \
    CA_RUN("holder", "update", (v)->name, "--issuer", (v)->issuer->row.name, __VA_ARGS__)

/* Appends the issuer's and the holder's name to `subject`, which has to outlast the visit. */
ca_visit ca_visit_of(const ca_survey *s, const ca_authority *issuer, const ca_member *member,
                     const ca_authorities *all, cvc_buf *subject);

/* The holders that a change of key above them stops, in one certified branch of their issuer. */
CVC_CHECKED cvc_result ca_survey_chains(const ca_survey *s, const ca_branch *branch,
                                        ca_roster roster, const ca_authorities *all);

#endif
