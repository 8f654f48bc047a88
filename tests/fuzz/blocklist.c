/* One signed block list: what is read does not depend on the pieces that it arrives in. */
#include "support/fuzz.h"

#include <cvc/blocklist.h>

static cvc_result note_sector(void *seen, const cvc_list_header *header, cvc_bytes id)
{
    REQUIRE(header->version == 1 || header->version == 2);
    cvc_tlv_put(seen, TAG_SEQUENCE, id);
    return CVC_OK;
}

static cvc_result note_entry(void *seen, cvc_bytes entry)
{
    cvc_tlv_put(seen, TAG_OCTET_STRING, entry);
    return CVC_OK;
}

static cvc_result read_three(void *context, cvc_bytes *bytes)
{
    cvc_bytes *rest = context;
    *bytes = (cvc_bytes){rest->data, rest->len < 3 ? rest->len : 3};
    *rest = cvc_bytes_from(*rest, bytes->len);
    return CVC_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cvc_bytes rest[] = {{data, size}, {data, size}};
    CVC_LIST(whole);
    CVC_LIST(pieces);
    CVC_BUF(seen_whole);
    CVC_BUF(seen_pieces);
    const bool read =
        accepted(cvc_list_read(cvc_source_of_bytes(&rest[0]),
                               &(cvc_list_visitor){note_sector, note_entry, &seen_whole}, &whole));
    REQUIRE(read == accepted(cvc_list_read(
                        (cvc_source){read_three, &rest[1]},
                        &(cvc_list_visitor){note_sector, note_entry, &seen_pieces}, &pieces)));
    if (!read)
        return 0;
    REQUIRE(cvc_bytes_equal(cvc_buf_bytes(&seen_whole), cvc_buf_bytes(&seen_pieces)));
    REQUIRE(cvc_bytes_equal(cvc_digest_bytes(&whole.digest), cvc_digest_bytes(&pieces.digest)));

    CVC_BUF(description);
    REQUIRE(accepted(cvc_list_description(&whole, &description)) && description.len < size);

    /* No seed is signed, and no mutation of one can be. */
    REQUIRE(!accepted(cvc_list_verify(&whole, (cvc_bytes){0}, 0, NULL)));
    return 0;
}
