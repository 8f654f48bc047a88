#include <cvc/rights.h>

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "internal.h"
#include "support/text.h"

static const cvc_field_row fields[] = {
    [CVC_FIELD_CHAT] = {"chat", NULL, CVC_TYPE_OTHER, 0},
    [CVC_FIELD_EID_ACCESS] = {"eid-access", "0.4.0.127.0.7.3.1.2.2.1", CVC_TYPE_AT, 6},
    [CVC_FIELD_SPECIAL_FUNCTIONS] = {"special-functions", "0.4.0.127.0.7.3.1.2.2.2", CVC_TYPE_AT,
                                     1},
    [CVC_FIELD_SPECIFIC_ATTRIBUTES] = {"specific-attributes", "1.2.250.1.223.1001.1.3", CVC_TYPE_AT,
                                       1},
    [CVC_FIELD_LDS2_TRAVEL_RECORDS] = {"lds2-travel-records", "2.23.136.1.1.9.1.3", CVC_TYPE_IS, 0},
    [CVC_FIELD_LDS2_VISA_RECORDS] = {"lds2-visa-records", "2.23.136.1.1.9.2.3", CVC_TYPE_IS, 0},
    [CVC_FIELD_LDS2_BIOMETRICS] = {"lds2-biometrics", "2.23.136.1.1.9.3.3", CVC_TYPE_IS, 0},
};

/* A row with data groups stands for one right each: the first at `bit`, the others above it. */
static const struct right {
    cvc_type type;
    cvc_field field;
    int bit;
    const char *name;
    int first_group, last_group;
} table[] = {
    {CVC_TYPE_IS, CVC_FIELD_CHAT, 0, "read-dg", 3, 4},
    {CVC_TYPE_ST, CVC_FIELD_CHAT, 0, "generate-signature", 0, 0},
    {CVC_TYPE_ST, CVC_FIELD_CHAT, 1, "generate-qualified-signature", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 0, "age-verification", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 1, "municipality-id-verification", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 2, "restricted-id", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 3, "privileged-terminal", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 4, "can-allowed", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 5, "pin-management", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 6, "install-certificate", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 7, "install-qualified-certificate", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 8, "read-dg", 1, 22},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 30, "psa", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 32, "write-dg", 22, 17},
    {CVC_TYPE_AT, CVC_FIELD_EID_ACCESS, 0, "compare-dg", 1, 22},
    {CVC_TYPE_AT, CVC_FIELD_EID_ACCESS, 22, "psc-dg", 1, 22},
    {CVC_TYPE_AT, CVC_FIELD_SPECIAL_FUNCTIONS, 6, "psm", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIAL_FUNCTIONS, 7, "psc", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 0, "read-attribute-request", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 1, "write-attribute-request", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 2, "read-specific-attribute", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 3, "write-specific-attribute", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 4, "delete-specific-attributes", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 5, "all-terminal-sectors", 0, 0},
    {CVC_TYPE_AT, CVC_FIELD_SPECIFIC_ATTRIBUTES, 6, "psc-specific-attributes", 0, 0},
    /* Part 3's name for bit 1. The first row that has a bit gives the name that is printed. */
    {CVC_TYPE_AT, CVC_FIELD_CHAT, 1, "community-id-verification", 0, 0},
};

typedef struct {
    char text[48];
} right_name;

static int row_width(const struct right *row)
{
    const int span = row->last_group - row->first_group;
    return 1 + (span < 0 ? -span : span);
}

static right_name name_in_row(const struct right *row, int offset)
{
    right_name name;
    const int group = row->first_group + (row->last_group < row->first_group ? -offset : offset);
    if (group == 0)
        snprintf(name.text, sizeof name.text, "%s", row->name);
    else
        snprintf(name.text, sizeof name.text, "%s%d", row->name, group);
    return name;
}

static void flip_on(cvc_mask *mask, int bit)
{
    mask->octets[bit / 8] |= (uint8_t)(1U << bit % 8);
}

static bool mask_empty(const cvc_mask *mask)
{
    static const uint8_t zeros[CVC_MASK_MAX];
    return memcmp(mask->octets, zeros, CVC_MASK_MAX) == 0;
}

static size_t field_len(cvc_type type, cvc_field field)
{
    return field == CVC_FIELD_CHAT ? cvc_type_info(type)->chat_len : fields[field].len;
}

const cvc_field_row *cvc_field_info(cvc_field field)
{
    return &fields[field];
}

cvc_mask cvc_mask_decode(cvc_bytes octets)
{
    cvc_mask mask = {.len = octets.len < CVC_MASK_MAX ? octets.len : CVC_MASK_MAX};
    for (size_t i = 0; i < mask.len; i++)
        mask.octets[i] = octets.data[octets.len - 1 - i];
    return mask;
}

void cvc_mask_encode(const cvc_mask *mask, cvc_buf *out)
{
    for (size_t i = mask->len; i-- > 0;)
        cvc_buf_byte(out, mask->octets[i]);
}

cvc_mask cvc_mask_named(cvc_type type, cvc_field field)
{
    cvc_mask mask = {.len = field_len(type, field)};
    for (const struct right *row = table; row < table + CVC_COUNT(table); row++) {
        for (int i = 0; row->type == type && row->field == field && i < row_width(row); i++)
            flip_on(&mask, row->bit + i);
    }
    return mask;
}

static void merge(cvc_rights *rights, cvc_field field, const cvc_mask *added)
{
    cvc_mask *mask = &rights->masks[field];
    for (size_t i = 0; i < CVC_MASK_MAX; i++)
        mask->octets[i] |= added->octets[i];
    const size_t least = field_len(rights->type, field);
    const size_t len = added->len > least ? added->len : least;
    mask->len = len > mask->len ? len : mask->len;
}

static cvc_result add_all(cvc_rights *rights, cvc_field field, const cvc_rights *within)
{
    const cvc_mask all = within ? within->masks[field] : cvc_mask_named(rights->type, field);
    if (all.len == 0 && within)
        return CVC_FAIL(CVC_E_RIGHTS, "the issuer has no %s extension", fields[field].name);
    if (all.len == 0)
        return CVC_FAIL(CVC_E_INVALID, "the rights of %s have no names; give its mask in hex",
                        fields[field].name);
    merge(rights, field, &all);
    return CVC_OK;
}

static cvc_result add_hex(cvc_rights *rights, cvc_field field, const char *hex)
{
    CVC_BUF(octets);
    if (cvc_hex_decode(cvc_bytes_of_text(hex), &octets) != CVC_OK || octets.len == 0 ||
        octets.len > CVC_MASK_MAX)
        return CVC_FAIL(CVC_E_INVALID, "the mask of %s is 1 to %d octets in hex, not \"%s\"",
                        fields[field].name, CVC_MASK_MAX, hex);
    const size_t chat_len = field_len(rights->type, CVC_FIELD_CHAT);
    if (field == CVC_FIELD_CHAT && (octets.len != chat_len || octets.data[0] > 0x3F))
        return CVC_FAIL(CVC_E_INVALID,
                        "the mask of this CHAT has %zu octets, with both role bits zero", chat_len);
    const cvc_mask mask = cvc_mask_decode(cvc_buf_bytes(&octets));
    merge(rights, field, &mask);
    return CVC_OK;
}

static cvc_result add_item(cvc_rights *rights, const char *item, const cvc_rights *within)
{
    if (strcasecmp(item, "none") == 0)
        return CVC_OK;
    if (strcasecmp(item, "all") == 0)
        return add_all(rights, CVC_FIELD_CHAT, within);

    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++) {
        const size_t len = strlen(fields[field].name);
        if (strncasecmp(item, fields[field].name, len) != 0 || item[len] != ':' ||
            (field != CVC_FIELD_CHAT && fields[field].type != rights->type))
            continue;
        const char *value = item + len + 1;
        return strcasecmp(value, "all") == 0 ? add_all(rights, field, within)
                                             : add_hex(rights, field, value);
    }

    for (const struct right *row = table; row < table + CVC_COUNT(table); row++) {
        for (int i = 0; row->type == rights->type && i < row_width(row); i++) {
            if (strcasecmp(item, name_in_row(row, i).text) != 0)
                continue;
            cvc_mask one = {0};
            flip_on(&one, row->bit + i);
            merge(rights, row->field, &one);
            return CVC_OK;
        }
    }
    return CVC_FAIL(CVC_E_INVALID, "%ss have no right \"%s\"", cvc_type_title(rights->type), item);
}

cvc_result cvc_rights_parse(cvc_type type, const char *list, const cvc_rights *within,
                            cvc_rights *rights)
{
    static const char separators[] = ", \t";
    cvc_rights read = {.type = type, .masks[CVC_FIELD_CHAT].len = field_len(type, CVC_FIELD_CHAT)};
    list += strspn(list, separators);
    if (*list == '\0')
        return CVC_FAIL(CVC_E_INVALID, "the list of rights is empty; write \"none\" to grant none");
    while (*list) {
        const size_t len = strcspn(list, separators);
        CVC_BUF(item);
        cvc_buf_append(&item, (cvc_bytes){(const uint8_t *)list, len});
        CVC_TRY(cvc_buf_check(&item));
        CVC_TRY(add_item(&read, cvc_buf_text(&item), within));
        list += len + strspn(list + len, separators);
    }
    *rights = read;
    return CVC_OK;
}

static void format_field(const cvc_rights *rights, cvc_field field, size_t start, cvc_buf *out)
{
    const size_t before = out->len;
    cvc_mask rest = rights->masks[field];
    for (const struct right *row = table; row < table + CVC_COUNT(table); row++) {
        for (int i = 0; row->type == rights->type && row->field == field && i < row_width(row);
             i++) {
            uint8_t *octet = &rest.octets[(row->bit + i) / 8];
            const unsigned bit = 1U << (row->bit + i) % 8;
            if (*octet & bit)
                cvc_buf_printf(out, "%s%s", out->len > start ? "," : "", name_in_row(row, i).text);
            *octet &= (uint8_t)~bit;
        }
    }

    /* Names alone would lose an extension that is all zeros, or its extra width. */
    const bool width_matters = field != CVC_FIELD_CHAT && rest.len > 0 &&
                               (out->len == before || rest.len > fields[field].len);
    if (mask_empty(&rest) && !width_matters)
        return;
    cvc_buf_printf(out, "%s%s:", out->len > start ? "," : "", fields[field].name);
    for (size_t i = rest.len; i-- > 0;)
        cvc_buf_printf(out, "%02X", rest.octets[i]);
}

void cvc_rights_format(const cvc_rights *rights, cvc_buf *out)
{
    const size_t start = out->len;
    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++)
        format_field(rights, field, start, out);
    if (out->len == start)
        cvc_buf_printf(out, "none");
}

cvc_rights cvc_rights_and(const cvc_rights *rights, const cvc_rights *issuer)
{
    cvc_rights left = *rights;
    const uint8_t same_type = rights->type == issuer->type ? 0xFF : 0;
    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++) {
        for (size_t i = 0; i < CVC_MASK_MAX; i++)
            left.masks[field].octets[i] &= issuer->masks[field].octets[i] & same_type;
        if (field != CVC_FIELD_CHAT && (issuer->masks[field].len == 0 || !same_type))
            left.masks[field].len = 0;
    }
    return left;
}

cvc_rights cvc_rights_or(const cvc_rights *rights, const cvc_rights *other)
{
    cvc_rights both = *rights;
    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++) {
        if (other->masks[field].len > 0)
            merge(&both, field, &other->masks[field]);
    }
    return both;
}

cvc_rights cvc_rights_minus(const cvc_rights *rights, const cvc_rights *other)
{
    const cvc_rights common = cvc_rights_and(rights, other);
    cvc_rights left = *rights;
    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++) {
        for (size_t i = 0; i < CVC_MASK_MAX; i++)
            left.masks[field].octets[i] ^= common.masks[field].octets[i];
        if (field != CVC_FIELD_CHAT && mask_empty(&left.masks[field]))
            left.masks[field].len = 0;
    }
    return left;
}

bool cvc_rights_empty(const cvc_rights *rights)
{
    for (cvc_field field = 0; field < CVC_FIELD_COUNT; field++) {
        if (!mask_empty(&rights->masks[field]))
            return false;
    }
    return true;
}
