#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <openssl/rand.h>

#include "support/text.h"

const char *cvc_errno_text(void)
{
    static _Thread_local char text[128];
    return strerror_r(errno, text, sizeof text);
}

void cvc_fd_close(const int *fd)
{
    if (*fd >= 0)
        close(*fd);
}

cvc_result cvc_input_file_open(cvc_input_file *file, const char *path)
{
    *file = (cvc_input_file){.path = path,
                             .fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO)
                                                          : open(path, O_RDONLY | O_CLOEXEC)};
    return file->fd >= 0 ? CVC_OK : CVC_FILE_FAIL("read", path);
}

cvc_result cvc_input_file_next(cvc_input_file *file, cvc_bytes *block)
{
    enum {
        BLOCK = 65536
    };
    cvc_buf_truncate(&file->block, 0);
    uint8_t *room = cvc_buf_extend(&file->block, BLOCK);
    CVC_TRY(cvc_buf_check(&file->block));
    *block = (cvc_bytes){room, 0};
    for (ssize_t got = 1; got != 0 && block->len < BLOCK;) {
        got = read(file->fd, room + block->len, BLOCK - block->len);
        if (got < 0 && errno != EINTR)
            return CVC_FILE_FAIL("read", file->path);
        block->len += got > 0 ? (size_t)got : 0;
    }
    return CVC_OK;
}

void cvc_input_file_close(cvc_input_file *file)
{
    if (file->path)
        cvc_fd_close(&file->fd);
    cvc_buf_free(&file->block);
}

cvc_result cvc_file_read(const char *path, size_t limit, cvc_buf *out)
{
    CVC_INPUT_FILE(file);
    CVC_TRY(cvc_input_file_open(&file, path));
    for (const size_t start = out->len; out->len - start <= limit;) {
        cvc_bytes block;
        CVC_TRY(cvc_input_file_next(&file, &block));
        cvc_buf_append(out, block);
        if (block.len == 0 || out->failed)
            return cvc_buf_check(out);
    }
    return CVC_FAIL(CVC_E_FILE, "%s is larger than the limit of %zu bytes", path, limit);
}

static cvc_result refuse_to_replace(const char *path)
{
    return CVC_FAIL(CVC_E_EXISTS,
                    "%s exists, and a secret is never written over a file; choose another name",
                    path);
}

/* Such as /dev/stdout, even if that leads to a regular file. /dev/shm holds ordinary files. */
static bool names_device(const char *path)
{
    return strncmp(path, "/dev/", 5) == 0 && strncmp(path, "/dev/shm/", 9) != 0;
}

cvc_result cvc_file_open(cvc_file *file, const char *path, cvc_file_kind kind)
{
    *file = (cvc_file){.path = path, .kind = kind, .fd = -1};
    struct stat existing;
    const bool exists = stat(path, &existing) == 0;
    if (exists && kind == CVC_FILE_SECRET)
        return refuse_to_replace(path);
    if (strcmp(path, "-") == 0) {
        file->fd = dup(STDOUT_FILENO);
    } else if (exists && (!S_ISREG(existing.st_mode) || names_device(path))) {
        file->fd = open(path, O_WRONLY | O_CLOEXEC);
    } else {
        uint8_t random[6];
        if (RAND_bytes(random, sizeof random) != 1)
            return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
        cvc_buf_printf(&file->temporary, "%s.%s.part", path,
                       cvc_hex_format((cvc_bytes){random, sizeof random}).text);
        CVC_TRY(cvc_buf_check(&file->temporary));
        file->fd = open(cvc_buf_text(&file->temporary), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                        kind == CVC_FILE_PUBLIC ? 0666 : 0600);

        /* What root replaces in another user's installation stays that user's. */
        if (file->fd >= 0 && exists && geteuid() == 0 &&
            fchown(file->fd, existing.st_uid, existing.st_gid) != 0)
            return CVC_FILE_FAIL("keep the owner of", path);
    }
    return file->fd >= 0 ? CVC_OK : CVC_FILE_FAIL("write", path);
}

cvc_result cvc_file_append(cvc_file *file, cvc_bytes bytes)
{
    while (bytes.len > 0) {
        const ssize_t written = write(file->fd, bytes.data, bytes.len);
        if (written < 0 && errno != EINTR)
            return CVC_FILE_FAIL("write", file->path);
        bytes = cvc_bytes_from(bytes, written > 0 ? (size_t)written : 0);
    }
    return CVC_OK;
}

cvc_result cvc_file_commit(cvc_file *file)
{
    if (file->temporary.len == 0)
        return CVC_OK;
    if (fsync(file->fd) != 0)
        return CVC_FILE_FAIL("write", file->path);
    const char *temporary = cvc_buf_text(&file->temporary);
    const unsigned flags = file->kind == CVC_FILE_SECRET ? RENAME_NOREPLACE : 0;

    /* Some file systems lack the flag; there, the check on opening has to do. */
    if (renameat2(AT_FDCWD, temporary, AT_FDCWD, file->path, flags) != 0 &&
        (errno != EINVAL || rename(temporary, file->path) != 0))
        return errno == EEXIST ? refuse_to_replace(file->path) : CVC_FILE_FAIL("write", file->path);
    cvc_buf_free(&file->temporary);
    CVC_FD directory = open(cvc_path_parent(file->path).text, O_RDONLY | O_CLOEXEC);
    if (directory >= 0)
        fsync(directory);
    return CVC_OK;
}

void cvc_file_discard(cvc_file *file)
{
    if (file->fd >= 0 && file->temporary.len > 0)
        unlink(cvc_buf_text(&file->temporary));
    cvc_fd_close(&file->fd);
    cvc_buf_free(&file->temporary);
    file->fd = -1;
}

cvc_result cvc_file_write(const char *path, cvc_file_kind kind, cvc_bytes bytes)
{
    CVC_FILE(file);
    CVC_TRY(cvc_file_open(&file, path, kind));
    CVC_TRY(cvc_file_append(&file, bytes));
    return cvc_file_commit(&file);
}

bool cvc_file_exists(const char *path)
{
    struct stat found;
    return lstat(path, &found) == 0;
}

bool cvc_file_is_regular(const char *path)
{
    struct stat found;
    return stat(path, &found) == 0 && S_ISREG(found.st_mode);
}

cvc_result cvc_directory_make(const char *path, unsigned mode)
{
    cvc_path above = cvc_path_join("", path);
    for (char *at = above.text; *at; at++) {
        if (*at != '/' || at == above.text || at[strspn(at, "/")] == '\0')
            continue;
        *at = '\0';
        mkdir(above.text, 0777);
        *at = '/';
    }
    struct stat found;
    if (mkdir(path, mode) != 0 &&
        (errno != EEXIST || stat(path, &found) != 0 || !S_ISDIR(found.st_mode)))
        return CVC_FILE_FAIL("make the directory", path);
    return CVC_OK;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    remove(path);
    return 0;
}

void cvc_tree_remove(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

cvc_path cvc_path_join(const char *directory, const char *name)
{
    cvc_path path;
    if (name[0] == '/')
        directory = "";
    const size_t len = strlen(directory);
    const int needed = snprintf(path.text, sizeof path.text, "%s%s%s", directory,
                                len == 0 || directory[len - 1] == '/' ? "" : "/", name);
    if (needed < 0 || (size_t)needed >= sizeof path.text)
        path.text[0] = '\0';
    return path;
}

cvc_path cvc_path_parent(const char *path)
{
    cvc_path parent = cvc_path_join("", path);
    char *slash = strrchr(parent.text, '/');
    if (!slash)
        return cvc_path_join("", ".");
    slash[slash == parent.text] = '\0';
    return parent;
}
