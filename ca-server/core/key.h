/* An authority's keys: naming, making and using them. */
#ifndef CORE_KEY_H
#define CORE_KEY_H

#include "core/act.h"
#include "core/authority.h"

/* How an operator wants a new branch numbered. Either may be NULL. */
typedef struct {
    const char *style;
    const char *first;
} ca_numbering;

/* The style and first number that this comes to under a policy. `issuer` is the certifying CVCA. */
CVC_CHECKED cvc_result ca_numbering_resolve(const ca_numbering *numbering, bool needs_country,
                                            const char *issuer, const char **style,
                                            cvc_sequence *first);

/* The CHR that follows every one which the branch has used, certified or not. A DV's sequence
 * wraps, on the record; a CVCA's does not. */
CVC_CHECKED cvc_result ca_key_next_chr(ca_act *act, const ca_branch *branch, cvc_ref *chr);

/* Moves `chr` on while it is the label of a key that the token holds and the records lack, or
 * names a key under another of the authority's CVCAs. If the series `starts` here, and at no number
 * that was asked for, moves it past every higher one too. */
CVC_CHECKED cvc_result ca_key_pass_lost(ca_act *act, const db_branch *branch, bool is_cvca,
                                        bool starts, cvc_ref *chr);

/* What a key has to be like to stand in a chain with `model`. */
CVC_CHECKED cvc_result ca_key_spec_of(const cvc_key *model, hsm_key_spec *spec);

/* Makes the key in the token, and fills in all of `key` but its IDs. Commits the act's transaction
 * and begins another, since a token may take long. */
CVC_CHECKED cvc_result ca_key_generate(ca_act *act, const hsm_key_spec *spec, const char *label,
                                       db_key *key);

/* Records a generated key as the branch's newest. Fails if the branch has got another key since
 * `seen` was loaded; `seen` is NULL for a new branch. Takes the authority's lock. */
CVC_CHECKED cvc_result ca_key_record(ca_act *act, const char *authority, const ca_branch *seen,
                                     db_key *key);

/* Passes `outcome` on. If that is a failure, first takes back the transaction and destroys the key,
 * of which nothing may have been committed, if `token_id` names one. */
CVC_CHECKED cvc_result ca_key_discard_on_failure(ca_act *act, cvc_bytes token_id,
                                                 cvc_result outcome);

CVC_CHECKED cvc_result ca_key_signer(ca_session *session, const db_key *key, cvc_signer *signer);

/* The key's request, with an outer signature by `outer` unless that is NULL. */
CVC_CHECKED cvc_result ca_key_request(ca_session *session, const db_key *key, const cvc_ref *car,
                                      const db_key *outer, cvc_bytes *request);

CVC_CHECKED cvc_result ca_key_countersign(ca_session *session, const db_key *key, cvc_bytes plain,
                                          cvc_bytes *request);

/* Commits that the key is not to be used, destroys it in the token, and begins a new transaction.
 */
CVC_CHECKED cvc_result ca_key_destroy(ca_act *act, const db_key *key);

/* The part of that which follows the record, for another attempt after the token has failed. */
CVC_CHECKED cvc_result ca_key_erase(ca_act *act, const db_key *key);

#endif
