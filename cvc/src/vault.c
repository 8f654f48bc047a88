#include "vault.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

#include <openssl/crypto.h>

#include "support/buf.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t freed = PTHREAD_COND_INITIALIZER;
static size_t locked_vaults;

static cvc_result lock(cvc_vault *vault)
{
    pthread_mutex_lock(&mutex);
    while (!(vault->locked = mlock(vault->data, vault->size) == 0) && locked_vaults > 0)
        pthread_cond_wait(&freed, &mutex);
    locked_vaults += vault->locked;
    pthread_mutex_unlock(&mutex);
    return vault->locked ? CVC_OK
                         : CVC_FAIL(CVC_E_CONFIG,
                                    "%zu KiB more cannot be locked for secrets; raise `ulimit -l`",
                                    vault->size / 1024);
}

cvc_result cvc_vault_new(size_t size, cvc_vault *vault)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return CVC_OUT_OF_MEMORY();
    *vault = (cvc_vault){pages, size, false};
    madvise(pages, size, MADV_DONTDUMP);
    return CRYPTO_secure_malloc_initialized() ? lock(vault) : CVC_OK;
}

void cvc_vault_free(cvc_vault *vault)
{
    if (!vault->data)
        return;
    explicit_bzero(vault->data, vault->size);
    pthread_mutex_lock(&mutex);
    munmap(vault->data, vault->size);
    locked_vaults -= vault->locked;
    pthread_cond_broadcast(&freed);
    pthread_mutex_unlock(&mutex);
}
