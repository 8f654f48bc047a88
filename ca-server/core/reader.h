/* The document readers of a terminal, and what it does for them (TR-03129 1.10, 4.3). */
#ifndef CORE_READER_H
#define CORE_READER_H

#include "core/act.h"
#include "core/authority.h"
#include "db/terminal.h"

typedef struct {
    const char *terminal;
    const char *name;
    cvc_bytes certificate;    /* of its TLS client, in DER */
    const char *const *cvcas; /* whose keys it may use; none for those that it had, or all */
    size_t cvca_count;
} ca_reader_order;

/* Any certificate that a reader of this name had is refused from now on. */
CVC_CHECKED cvc_result ca_reader_save(ca_session *session, const ca_reader_order *order);

/* Gives a reader its next certificate. The present one works until the next is first used. */
CVC_CHECKED cvc_result ca_reader_renew(ca_session *session, const char *terminal, const char *name,
                                       cvc_bytes certificate);
CVC_CHECKED cvc_result ca_reader_remove(ca_session *session, const char *terminal,
                                        const char *name);

/* Whether the branch has a key, and the reader may use the keys under its CVCA. */
bool ca_reader_may_use(const db_document_reader *reader, const ca_branch *branch);

/* Fails unless the caller is a reader of the act's terminal. */
CVC_CHECKED cvc_result ca_reader_admit(ca_act *act);

/* Appends the links after the key `car`, then the DV's certificate and the terminal's. Fails with
 * CVC_E_CAR_UNKNOWN if no chain of this reader's leads from that key. */
CVC_CHECKED cvc_result ca_reader_chain(ca_session *session, const char *terminal, cvc_bytes car,
                                       cvc_certs *chain);

/* Either a finished digest, or the message of Terminal Authentication in its pieces. */
typedef struct {
    cvc_bytes digest;
    cvc_bytes chip_id, challenge, ephemeral_key, auxiliary;
} ca_reader_input;

/* Fails with CVC_E_NOT_FOUND unless `chr` is a valid terminal key that this reader may use. */
CVC_CHECKED cvc_result ca_reader_sign(ca_session *session, const char *terminal, cvc_bytes chr,
                                      const ca_reader_input *input, cvc_buf *signature);

#endif
