/* Verifies a chain as of today and prints the rights that it leaves.
 *
 *     cc verify.c $(pkg-config --cflags --libs cvc) -o verify
 *     ./verify ROOT [LINK...] [DV] LAST
 */
#include <stdio.h>
#include <time.h>

#include <cvc/cvc.h>

static cvc_result load(const char *path, cvc_certs *certs)
{
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return CVC_FAIL(CVC_E_FILE, "cannot be opened");
    CVC_BUF(file);
    uint8_t block[4096];
    for (size_t len = 0; (len = fread(block, 1, sizeof block, stream)) > 0;)
        cvc_buf_append(&file, (cvc_bytes){block, len});
    fclose(stream);
    CVC_TRY(cvc_buf_check(&file));

    CVC_BUF(objects);
    CVC_TRY(cvc_input_decode(cvc_buf_bytes(&file), &objects));
    for (cvc_bytes rest = cvc_buf_bytes(&objects), one; cvc_input_next(&rest, &one);)
        CVC_TRY(cvc_certs_add(certs, one));
    return CVC_OK;
}

static cvc_result verify(int count, char **paths)
{
    CVC_CERTS(trusted);
    CVC_CERTS(others);
    for (int i = 0; i < count; i++)
        CVC_TRY_ABOUT(paths[i], load(paths[i], i == 0 ? &trusted : &others));
    if (others.count == 0)
        return CVC_FAIL(CVC_E_USAGE, "give a root and the certificates below it");

    const cvc_cert *last = &others.items[others.count - 1];
    CVC_CHAIN(chain);
    CVC_TRY(cvc_chain_build(&trusted, &others, last, cvc_date_from_time(time(NULL)), &chain));
    CVC_BUF(rights);
    cvc_rights_format(&chain.rights, &rights);
    printf("%s: %s\n", last->body.chr.text, cvc_buf_text(&rights));
    return cvc_buf_check(&rights);
}

int main(int argc, char **argv)
{
    const cvc_result result = verify(argc - 1, argv + 1);
    if (result != CVC_OK)
        fprintf(stderr, "%s: %s\n", cvc_result_name(result), cvc_reason());
    return result != CVC_OK;
}
