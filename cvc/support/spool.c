#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HEADROOM = 256,
    BLOCK = 1 << 18,
};

/* A full disk is a fault of this machine, not of anyone's input. */
static cvc_result failure(void)
{
    return CVC_FAIL(CVC_E_INTERNAL, "a temporary file failed: %s; TMPDIR says where they go",
                    cvc_errno_text());
}

cvc_result cvc_spool_open(cvc_spool *spool)
{
    const char *directory = getenv("TMPDIR");
    cvc_path path =
        cvc_path_join(directory && directory[0] ? directory : "/var/tmp", "cvpki.XXXXXX");
    cvc_spool_close(spool);
    spool->fd = mkostemp(path.text, O_CLOEXEC);
    if (spool->fd < 0)
        return failure();
    unlink(path.text);
    spool->start = spool->end = HEADROOM;
    return CVC_OK;
}

void cvc_spool_close(cvc_spool *spool)
{
    cvc_fd_close(&spool->fd);
    cvc_buf_free(&spool->block);
    *spool = (cvc_spool){.fd = -1};
}

size_t cvc_spool_size(const cvc_spool *spool)
{
    return spool->end - spool->start;
}

static cvc_result write_at(const cvc_spool *spool, size_t offset, cvc_bytes bytes)
{
    while (bytes.len > 0) {
        const ssize_t written = pwrite(spool->fd, bytes.data, bytes.len, (off_t)offset);
        if (written < 0 && errno != EINTR)
            return failure();
        offset += written > 0 ? (size_t)written : 0;
        bytes = cvc_bytes_from(bytes, written > 0 ? (size_t)written : 0);
    }
    return CVC_OK;
}

cvc_result cvc_spool_append(cvc_spool *spool, cvc_bytes bytes)
{
    CVC_TRY(write_at(spool, spool->end, bytes));
    spool->end += bytes.len;
    return CVC_OK;
}

cvc_result cvc_spool_prepend(cvc_spool *spool, cvc_bytes bytes)
{
    if (bytes.len > spool->start)
        return CVC_FAIL(CVC_E_INTERNAL, "no room in front of a temporary file");
    spool->start -= bytes.len;
    return write_at(spool, spool->start, bytes);
}

cvc_result cvc_spool_take(cvc_spool *spool, size_t most, cvc_buf *out)
{
    size_t len = most < cvc_spool_size(spool) ? most : cvc_spool_size(spool);
    uint8_t *room = cvc_buf_extend(out, len);
    CVC_TRY(cvc_buf_check(out));
    while (len > 0) {
        const ssize_t got = pread(spool->fd, room, len, (off_t)spool->start);
        if (got <= 0)
            return failure();
        room += got;
        len -= (size_t)got;
        spool->start += (size_t)got;
    }
    return CVC_OK;
}

cvc_result cvc_spool_next(cvc_spool *spool, cvc_bytes *bytes)
{
    cvc_buf_truncate(&spool->block, 0);
    CVC_TRY(cvc_spool_take(spool, BLOCK, &spool->block));
    *bytes = cvc_buf_bytes(&spool->block);
    return CVC_OK;
}

static cvc_result read_spool(void *spool, cvc_bytes *bytes)
{
    return cvc_spool_next(spool, bytes);
}

cvc_source cvc_spool_source(cvc_spool *spool)
{
    return (cvc_source){read_spool, spool};
}

cvc_result cvc_spool_save(cvc_spool *spool, cvc_file *file)
{
    while (cvc_spool_size(spool) > 0) {
        cvc_bytes bytes;
        CVC_TRY(cvc_spool_next(spool, &bytes));
        CVC_TRY(cvc_file_append(file, bytes));
    }
    return cvc_file_commit(file);
}
