#include "core/backup_layout.h"

#include <string.h>

#include "support/file.h"
#include "support/openssl.h"

enum {
    MAX_FILE = 1 << 24,
};

ca_backup_files ca_backup_files_of(const config *settings)
{
    return (ca_backup_files){{
        {"files/token.pin_file", settings->token.pin_file},
        {"files/tls.certificate", settings->tls.certificate},
        {"files/tls.key", settings->tls.key},
        {"files/tls.ca_certificate", settings->tls.ca_certificate},
        {"files/tls.ca_key", settings->tls.ca_key},
        {"files/spoc.certificate", settings->spoc.certificate},
        {"files/spoc.key", settings->spoc.key},
        {"files/spoc.client_certificate", settings->spoc.client_certificate},
        {"files/spoc.client_key", settings->spoc.client_key},
    }};
}

bool ca_backup_is_inside(const config *settings, const char *path)
{
    const cvc_path home = cvc_path_join(cvc_path_parent(settings->path).text, "");
    return strncmp(path, home.text, strlen(home.text)) == 0 && !strstr(path, "/../");
}

cvc_result ca_backup_sum(const char *backup, const char *name, cvc_buf *line)
{
    const cvc_path path = cvc_path_join(backup, name);
    CVC_INPUT_FILE(file);
    CVC_OWNED(EVP_MD_CTX) hashing = EVP_MD_CTX_new();
    uint8_t digest[32];
    if (!hashing || !EVP_DigestInit_ex(hashing, EVP_sha256(), NULL))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_input_file_open(&file, path.text));
    for (cvc_bytes block = {.len = 1}; block.len > 0;) {
        CVC_TRY(cvc_input_file_next(&file, &block));
        if (!EVP_DigestUpdate(hashing, block.data, block.len))
            return CVC_OUT_OF_MEMORY();
    }
    if (!EVP_DigestFinal_ex(hashing, digest, NULL))
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < sizeof digest; i++)
        cvc_buf_printf(line, "%02x", digest[i]);
    cvc_buf_printf(line, "  %s\n", name);
    return cvc_buf_check(line);
}

cvc_result ca_backup_copy(const char *from, const char *to)
{
    CVC_BUF(content);
    CVC_TRY(cvc_file_read(from, MAX_FILE, &content));
    CVC_TRY(cvc_directory_make(cvc_path_parent(to).text, 0700));
    return cvc_file_write(to, CVC_FILE_SECRET, cvc_buf_bytes(&content));
}
