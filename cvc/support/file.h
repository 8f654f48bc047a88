/* Files, for the program. The installed library does not contain this. */
#ifndef SUPPORT_FILE_H
#define SUPPORT_FILE_H

#include <cvc/blocklist.h>

#include "support/buf.h"

/* Fails with the text of errno. */
#define CVC_FILE_FAIL(verb, path) \
    CVC_FAIL(CVC_E_FILE, "cannot %s %s: %s", verb, path, cvc_errno_text())
const char *cvc_errno_text(void);

/* Declares a descriptor that is closed when its scope ends. */
#define CVC_FD __attribute__((cleanup(cvc_fd_close))) int
void cvc_fd_close(const int *fd);

/* A file that is read block by block; start it as {0}. */
typedef struct {
    const char *path;
    int fd;
    cvc_buf block;
} cvc_input_file;

#define CVC_INPUT_FILE(name) \
    __attribute__((cleanup(cvc_input_file_close))) cvc_input_file name = {0}

/* "-" is standard input. Each block but the last is full, and the end gives an empty one. */
CVC_CHECKED cvc_result cvc_input_file_open(cvc_input_file *file, const char *path);
CVC_CHECKED cvc_result cvc_input_file_next(cvc_input_file *file, cvc_bytes *block);
void cvc_input_file_close(cvc_input_file *file);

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

/* Bytes that may not fit in memory, in a file without a name. Reading takes them off the front. */
typedef struct {
    int fd;
    size_t start, end;
    cvc_buf block;
} cvc_spool;

#define CVC_SPOOL(name) __attribute__((cleanup(cvc_spool_close))) cvc_spool name = {.fd = -1}

CVC_CHECKED cvc_result cvc_spool_open(cvc_spool *spool);
void cvc_spool_close(cvc_spool *spool);
size_t cvc_spool_size(const cvc_spool *spool);
CVC_CHECKED cvc_result cvc_spool_append(cvc_spool *spool, cvc_bytes bytes);

/* There is room for a header of up to 256 bytes. */
CVC_CHECKED cvc_result cvc_spool_prepend(cvc_spool *spool, cvc_bytes bytes);
CVC_CHECKED cvc_result cvc_spool_take(cvc_spool *spool, size_t most, cvc_buf *out);

/* The next block, valid until the one after; empty at the end. */
CVC_CHECKED cvc_result cvc_spool_next(cvc_spool *spool, cvc_bytes *bytes);
cvc_source cvc_spool_source(cvc_spool *spool);

/* Copies the rest into an open file, and commits that. */
CVC_CHECKED cvc_result cvc_spool_save(cvc_spool *spool, cvc_file *file);

bool cvc_file_exists(const char *path);
bool cvc_file_is_regular(const char *path);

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
