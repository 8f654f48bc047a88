/* Care for the embedded SoftHSM token's files.
 *
 * SoftHSM rewrites a file in place and never syncs it. It does so at each login with the file that
 * holds the key to all other objects. So a signal or a crash at that moment would lose every key,
 * and another process may read half a file. Here a write is exclusive, deaf to signals and synced,
 * and a copy of that one file is kept. */
#include "hsm/internal.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "support/file.h"

enum {
    MAX_FILE = 1 << 16,
    GENERATION_LEN = 8, /* a counter that each write changes, at the start of the file */
};

/* Empty for any other token. SoftHSM's own configuration is one for the process too. */
static cvc_path home;

cvc_result hsm_softhsm_select(const char *directory)
{
    const cvc_path objects = cvc_path_join(directory, "objects");
    const cvc_path file = cvc_path_join(directory, "softhsm2.conf");
    if (strpbrk(objects.text, "#=\n"))
        return CVC_FAIL(CVC_E_CONFIG,
                        "SoftHSM cannot use %s, since its path holds # or =", directory);
    CVC_BUF(wanted);
    cvc_buf_printf(&wanted,
                   "directories.tokendir = %s\nobjectstore.backend = file\nlog.level = ERROR\n",
                   objects.text);
    CVC_TRY(cvc_buf_check(&wanted));

    /* The file holds an absolute path, so it is written anew when the installation has moved. */
    CVC_BUF(present);
    if (cvc_file_read(file.text, MAX_FILE, &present) != CVC_OK ||
        !cvc_bytes_equal(cvc_buf_bytes(&present), cvc_buf_bytes(&wanted))) {
        if (cvc_file_write(file.text, CVC_FILE_PUBLIC, cvc_buf_bytes(&wanted)) != CVC_OK ||
            cvc_directory_make(objects.text, 0700) != CVC_OK)
            return CVC_FAIL(CVC_E_TOKEN, "%s", cvc_reason());
    }
    home = cvc_path_join("", directory);
    return setenv("SOFTHSM2_CONF", file.text, 1) == 0 ? CVC_OK : CVC_OUT_OF_MEMORY();
}

hsm_guard hsm_guard_begin(bool writing)
{
    hsm_guard guard = {.fd = home.text[0] ? open(home.text, O_RDONLY | O_CLOEXEC) : -1,
                       .writing = writing};
    if (guard.fd < 0)
        return guard;
    while (flock(guard.fd, writing ? LOCK_EX : LOCK_SH) != 0 && errno == EINTR)
        continue;
    sigset_t all;
    sigfillset(&all);
    if (writing)
        pthread_sigmask(SIG_BLOCK, &all, &guard.signals);
    return guard;
}

static void find_files(const char *pattern, glob_t *found)
{
    CVC_BUF(escaped);
    for (const char *c = home.text; *c; c++)
        cvc_buf_printf(&escaped, "\\%c", *c);
    cvc_buf_printf(&escaped, "/%s", pattern);
    *found = (glob_t){0};
    glob(cvc_buf_text(&escaped), 0, NULL, found);
}

void hsm_guard_end(hsm_guard *guard)
{
    if (guard->fd >= 0 && guard->writing) {
        static const char *const patterns[] = {"objects/*/*.object", "objects/*"};
        for (size_t p = 0; p < CVC_COUNT(patterns); p++) {
            __attribute__((cleanup(globfree))) glob_t found;
            find_files(patterns[p], &found);
            for (size_t i = 0; i < found.gl_pathc; i++) {
                CVC_FD fd = open(found.gl_pathv[i], O_RDONLY | O_CLOEXEC);
                if (fd >= 0)
                    fsync(fd);
            }
        }
        pthread_sigmask(SIG_SETMASK, &guard->signals, NULL);
    }
    cvc_fd_close(&guard->fd);
}

cvc_result hsm_softhsm_keep(bool proven)
{
    if (!home.text[0])
        return CVC_OK;
    __attribute__((cleanup(globfree))) glob_t found;
    find_files("objects/*/token.object", &found);
    if (found.gl_pathc != 1)
        return CVC_OK;
    const cvc_path copy_path = cvc_path_join(home.text, "token.object.copy");
    CVC_BUF(original);
    CVC_BUF(copy);
    CVC_TRY(cvc_file_read(found.gl_pathv[0], MAX_FILE, &original));
    if (cvc_file_exists(copy_path.text))
        CVC_TRY(cvc_file_read(copy_path.text, MAX_FILE, &copy));
    if (!proven && original.len < copy.len)
        return cvc_file_write(found.gl_pathv[0], CVC_FILE_SECRET_REPLACE, cvc_buf_bytes(&copy));
    if (proven && !cvc_bytes_equal(cvc_bytes_from(cvc_buf_bytes(&original), GENERATION_LEN),
                                   cvc_bytes_from(cvc_buf_bytes(&copy), GENERATION_LEN)))
        return cvc_file_write(copy_path.text, CVC_FILE_SECRET_REPLACE, cvc_buf_bytes(&original));
    return CVC_OK;
}

cvc_result hsm_softhsm_each_file(const char *directory,
                                 cvc_result (*visit)(void *context, const char *name),
                                 void *context)
{
    static const char *const patterns[] = {"objects/*/*.object", "objects/*/generation",
                                           "token.object.copy", "so-pin"};
    CVC_TRY(hsm_softhsm_select(directory));
    HSM_GUARD(false);
    size_t objects = 0;
    for (size_t p = 0; p < CVC_COUNT(patterns); p++) {
        __attribute__((cleanup(globfree))) glob_t found;
        find_files(patterns[p], &found);
        objects += p == 0 ? found.gl_pathc : 0;
        for (size_t i = 0; i < found.gl_pathc; i++)
            CVC_TRY(visit(context, found.gl_pathv[i] + strlen(home.text) + 1));
    }
    return objects > 0 ? CVC_OK
                       : CVC_FAIL(CVC_E_TOKEN, "%s holds no token that can be read", directory);
}
