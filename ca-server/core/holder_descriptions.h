/* A terminal's descriptions in force. The TLS certificates in a description are hashed with the
 * hash that signs the terminal's certificate (Part 4, 2.2.6), and its DV may change that hash, or
 * have one for each CVCA. So beside the registered description stand spares for other hashes, and
 * each certificate gets the one that fits. */
#ifndef CORE_HOLDER_DESCRIPTIONS_H
#define CORE_HOLDER_DESCRIPTIONS_H

#include "core/holder.h"

/* Empty if neither the registered one fits, nor one in the series `spares`. */
cvc_bytes ca_description_for(const db_holder *holder, cvc_bytes spares, cvc_hash hash);

/* Whether the holder has a description, and none for this hash. */
bool ca_description_lacking(const db_holder *holder, cvc_bytes spares, cvc_hash hash);

/* The one for its next certificate in this branch. Fails if it is lacking. */
CVC_CHECKED cvc_result ca_description_to_certify(ca_session *session, const ca_branch *branch,
                                                 const db_holder *holder, cvc_bytes *description);

/* The one to show: the registered one, until its DV has left that hash behind for a spare's. */
CVC_CHECKED cvc_result ca_description_present(ca_session *session, const db_holder *holder,
                                              cvc_bytes *description);

/* For a holder that has been saved with this change: checks the descriptions that it gives, and
 * keeps those earlier ones that a present or coming key of the issuer still needs. */
CVC_CHECKED cvc_result ca_descriptions_settle(ca_act *act, const ca_authority *issuer,
                                              const ca_holder_change *change, const db_holder *was,
                                              const db_holder *holder);

/* Lists a TLS server certificate in each description in force, and saves the holder. */
CVC_CHECKED cvc_result ca_descriptions_list_server(ca_act *act, const ca_authority *issuer,
                                                   db_holder *holder, cvc_bytes certificate);

#endif
