/* A terminal whose keys are in this installation's token. It reserves, sends and installs as a DV
 * under a CVCA elsewhere does, with a DV's certificate between it and that CVCA. */
#ifndef CORE_TERMINAL_H
#define CORE_TERMINAL_H

#include "core/key.h"

/* Makes the terminal, or gives one that exists a further CVCA. */
CVC_CHECKED cvc_result ca_terminal_create(ca_session *session, const char *name, const char *cvca,
                                          const ca_numbering *numbering);

/* Appends the trusted certificates above a branch. `parent` receives the one whose key is expected
 * to sign its next certificate, with domain parameters. It fails with CVC_E_NOT_FOUND for a
 * terminal that has seen none of its DV's yet. */
CVC_CHECKED cvc_result ca_branch_parent(ca_session *session, const ca_branch *branch,
                                        cvc_certs *known, cvc_cert *parent);

/* Whether `certs` hold a link, or for a terminal a DV's certificate, that the branch lacks, or
 * the chain of another DV than its present one. */
CVC_CHECKED cvc_result ca_branch_has_news(ca_session *session, const ca_branch *branch,
                                          const cvc_certs *certs, bool *news);

/* Within an act: stores those. Fails if one claims to follow from a trusted key and does not. */
CVC_CHECKED cvc_result ca_branch_take_news(ca_act *act, const ca_branch *branch,
                                           const cvc_certs *certs);

#endif
