#include "db/program.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/file.h"
#include "support/text.h"

enum {
    HOME_FD = 9,
    OLDEST_VERSION = 13,
    NEWEST_VERSION = 40,
    MAX_ARGUMENTS = 16,
};

/* Debian keeps one directory for each major version. A cluster needs the one that made it. */
static cvc_result locate(const db_embedded *cluster, const char *name, cvc_path *path)
{
    if (cluster->programs) {
        *path = cvc_path_join(cluster->programs, name);
        return access(path->text, X_OK) == 0
                   ? CVC_OK
                   : CVC_FAIL(CVC_E_DATABASE, "cannot run %s: %s", path->text, cvc_errno_text());
    }
    CVC_BUF(stored);
    const bool made = cvc_file_read(cvc_path_join(cluster->directory, "data/PG_VERSION").text, 16,
                                    &stored) == CVC_OK;
    const long needed = made ? strtol(cvc_buf_text(&stored), NULL, 10) : 0;
    for (long version = NEWEST_VERSION; version >= OLDEST_VERSION; version--) {
        snprintf(path->text, sizeof path->text, "/usr/lib/postgresql/%ld/bin/%s", version, name);
        if ((!made || version == needed) && access(path->text, X_OK) == 0)
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_DATABASE,
                    "%s of PostgreSQL %ld%s is not under /usr/lib/postgresql; install it, or set "
                    "`programs` in [database]",
                    name, made ? needed : (long)OLDEST_VERSION, made ? "" : " or later");
}

/* The server outlives us, so it gets neither our secrets nor settings that are meant for libpq. */
static char **clean_environment(void)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **kept = calloc(count + 1, sizeof *kept);
    for (size_t i = 0, used = 0; kept && i < count; i++) {
        if (strncmp(environ[i], "CVPKI_", 6) != 0 && strncmp(environ[i], "PG", 2) != 0 &&
            strncmp(environ[i], "LC_", 3) != 0 && strncmp(environ[i], "LANG", 4) != 0)
            kept[used++] = environ[i];
    }
    return kept;
}

typedef struct {
    const struct stat *owner; /* NULL to stay the calling user */
    int input, output;
} setting;

static _Noreturn void become_program(int home, setting in, const char *path, char *const *arguments,
                                     char *const *environment)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    umask(0077);
    if (in.owner && geteuid() == 0 &&
        (setgroups(0, NULL) != 0 || setgid(in.owner->st_gid) != 0 || setuid(in.owner->st_uid) != 0))
        _exit(126);
    const int log = openat(home, "log", O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0600);
    const int nothing = open("/dev/null", O_RDONLY);
    if (dup2(in.input < 0 ? nothing : in.input, STDIN_FILENO) < 0 ||
        dup2(in.output < 0 ? log : in.output, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0 ||
        dup2(home, HOME_FD) < 0 || fcntl(HOME_FD, F_SETFD, 0) != 0 || chdir("/") != 0)
        _exit(126);
    for (int fd = STDERR_FILENO + 1; fd < HOME_FD; fd++)
        close(fd);
    closefrom(HOME_FD + 1);
    execve(path, arguments, environment);
    _exit(127);
}

static cvc_result report_failure(const db_embedded *cluster, const char *name)
{
    const cvc_path path = cvc_path_join(cluster->directory, "log");
    CVC_BUF(log);
    cvc_bytes cause = cvc_bytes_of_text("no cause was logged");
    if (cvc_file_read(path.text, 1 << 24, &log) == CVC_OK) {
        for (cvc_bytes rest = cvc_buf_bytes(&log), line; cvc_text_next_line(&rest, &line);) {
            if (memmem(line.data, line.len, "FATAL", 5) ||
                memmem(line.data, line.len, "error: ", 7))
                cause = line;
        }
    }
    return CVC_FAIL(CVC_E_DATABASE, "%s failed; the last error in %s is: %.*s", name, path.text,
                    (int)cause.len, (const char *)cause.data);
}

static cvc_result run(const db_embedded *cluster, const char *const *arguments, setting in)
{
    cvc_path path;
    CVC_TRY(locate(cluster, arguments[0], &path));

    /* execve() does not write to its arguments, although its type says that it may. */
    char *words[MAX_ARGUMENTS] = {path.text};
    for (size_t i = 1; arguments[i] && i < MAX_ARGUMENTS - 1; i++)
        memcpy(&words[i], &arguments[i], sizeof words[i]);
    char **environment = clean_environment();
    const pid_t child = environment ? fork() : -1;
    if (child == 0)
        become_program(cluster->fd, in, path.text, words, environment);
    free(environment);
    if (child < 0)
        return CVC_FAIL(CVC_E_DATABASE, "cannot run %s: %s", path.text, cvc_errno_text());

    int status = -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0 ? CVC_OK : report_failure(cluster, arguments[0]);
}

cvc_result db_program_run(const db_embedded *cluster, const char *const *arguments)
{
    struct stat owner;
    if (fstat(cluster->fd, &owner) != 0)
        return CVC_FILE_FAIL("inspect", cluster->directory);
    return run(cluster, arguments, (setting){&owner, -1, -1});
}

cvc_result db_client_run(const db_embedded *cluster, const char *const *arguments, int input,
                         int output)
{
    return run(cluster, arguments, (setting){NULL, input, output});
}
