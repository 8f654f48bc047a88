/* Files, for the program. The installed library does not contain this. */
#ifndef SUPPORT_FILE_H
#define SUPPORT_FILE_H

#include "support/buf.h"

/* Fails with the text of errno. */
#define CVC_FILE_FAIL(verb, path) \
    CVC_FAIL(CVC_E_FILE, "cannot %s %s: %s", verb, path, cvc_errno_text())
const char *cvc_errno_text(void);

/* Declares a descriptor that is closed when its scope ends. */
#define CVC_FD __attribute__((cleanup(cvc_fd_close))) int
void cvc_fd_close(const int *fd);

/* Appends the file, which is standard input if `path` is "-". It may have `limit` bytes. */
CVC_CHECKED cvc_result cvc_file_read(const char *path, size_t limit, cvc_buf *out);

typedef enum {
    CVC_FILE_PUBLIC,         /* replaces an existing file */
    CVC_FILE_SECRET,         /* for its owner alone, and never replaces a file */
    CVC_FILE_SECRET_REPLACE, /* for its owner alone */
} cvc_file_kind;

/* A file that is being written. It appears under its name whole and on the disk, or not at all. */
typedef struct {
    const char *path;
    cvc_file_kind kind;
    cvc_buf temporary; /* empty for a device or a pipe, which is written directly */
    int fd;
} cvc_file;

#define CVC_FILE(name) __attribute__((cleanup(cvc_file_discard))) cvc_file name = {.fd = -1}

/* Opening first finds a bad path before any work is done. "-" is standard output. */
CVC_CHECKED cvc_result cvc_file_open(cvc_file *file, const char *path, cvc_file_kind kind);
CVC_CHECKED cvc_result cvc_file_append(cvc_file *file, cvc_bytes bytes);
CVC_CHECKED cvc_result cvc_file_commit(cvc_file *file);
void cvc_file_discard(cvc_file *file);

/* All three steps. */
CVC_CHECKED cvc_result cvc_file_write(const char *path, cvc_file_kind kind, cvc_bytes bytes);

bool cvc_file_exists(const char *path);

/* Makes the directory, and those above it, unless it exists. */
CVC_CHECKED cvc_result cvc_directory_make(const char *path, unsigned mode);

/* Removes a file or a whole directory, as far as it can. */
void cvc_tree_remove(const char *path);

typedef struct {
    char text[4096];
} cvc_path;

/* `name` itself if it is absolute. A path that is too long becomes one that cannot be opened. */
cvc_path cvc_path_join(const char *directory, const char *name);
cvc_path cvc_path_parent(const char *path);

#endif
