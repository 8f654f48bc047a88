/* Keys in a PKCS#11 token. A token may be used from several threads.
 *
 * Sessions lapse and handles go stale on real devices, so no handle is trusted after its call: a
 * key is named by its CKA_ID, and a lost session is reopened once. After a refused PIN the token is
 * not asked again until it is closed and opened. */
#ifndef HSM_HSM_H
#define HSM_HSM_H

#include <cvc/key.h>

#include "support/latency.h"

typedef struct hsm_token hsm_token;

/* Once a call has taken `seconds`, another thread sets its reason and calls `give_up`, which ends
 * the process. */
typedef struct {
    int64_t seconds;
    void (*give_up)(void);
} hsm_patience;

/* Loads the module, finds the one token with this label and logs in. Keeps a copy of the PIN. */
CVC_CHECKED cvc_result hsm_open(const char *module, const char *label, cvc_bytes pin,
                                hsm_patience patience, hsm_token **token);
void hsm_close(hsm_token *token);

/* Fails unless the token answers in a session that is logged in. */
CVC_CHECKED cvc_result hsm_ping(hsm_token *token);

/* Of this process's operations, with their wait for a session, and without pings. */
const cvc_latency *hsm_latency(void);

/* Maker and model. */
const char *hsm_description(const hsm_token *token);

/* Points SoftHSM at the tokens under `directory`. Call it before any thread starts. */
CVC_CHECKED cvc_result hsm_softhsm_select(const char *directory);

/* Calls `visit` with the path under `directory` of each file that a copy of that token needs. No
 * cvpki changes them meanwhile. */
CVC_CHECKED cvc_result hsm_softhsm_each_file(const char *directory,
                                             cvc_result (*visit)(void *context, const char *name),
                                             void *context);

/* Initialises the module's first blank token. */
CVC_CHECKED cvc_result hsm_provision(const char *module, const char *label, cvc_bytes so_pin,
                                     cvc_bytes pin);

typedef struct {
    const cvc_algorithm *algorithm;
    const cvc_curve *curve; /* for ECDSA */
    unsigned bits;          /* for RSA */
} hsm_key_spec;

/* Makes a signing key that cannot leave the token. Appends its new ID, and its public half as a
 * 7F49 object with domain parameters. Here and wherever else a key is made, it is not stored if its
 * label is NULL, and ends with the process at the latest. */
CVC_CHECKED cvc_result hsm_generate(hsm_token *token, const hsm_key_spec *spec, const char *label,
                                    cvc_buf *id, cvc_buf *public_key);

/* Destroys every object with this ID. To find none is no error. */
CVC_CHECKED cvc_result hsm_destroy(hsm_token *token, cvc_bytes id);

typedef struct {
    hsm_token *token;
    cvc_bytes id;
} hsm_key;

/* The signer borrows `key`. */
cvc_signer hsm_signer(hsm_key *key, const cvc_key *public_key);

#endif
