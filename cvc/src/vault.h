/* Memory for secrets that is too large for libcrypto's secure heap. It stays out of core dumps, and
 * is wiped. If the program has set that heap up, it is locked against swapping too. */
#ifndef SRC_VAULT_H
#define SRC_VAULT_H

#include <cvc/bytes.h>

typedef struct {
    uint8_t *data; /* at the start of a page */
    size_t size;
    bool locked;
} cvc_vault;

#define CVC_VAULT(name) __attribute__((cleanup(cvc_vault_free))) cvc_vault name = {0}

/* While other threads' vaults use up what the process may lock, it waits for them. */
CVC_CHECKED cvc_result cvc_vault_new(size_t size, cvc_vault *vault);
void cvc_vault_free(cvc_vault *vault);

#endif
