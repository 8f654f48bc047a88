#include "cli/chip_keys.h"

#include <ctype.h>
#include <string.h>

#include "cli/output.h"
#include "cli/table.h"
#include "support/text.h"

enum {
    NO_COLUMN = CLI_MAX_COLUMNS,
    MAX_LEADING_ROWS = 5,
};

static const char key_names[] =
    "key keys publickey chipkey chippublickey rikey ripublickey pkid point";

typedef struct {
    const cli *c;
    ca_staging *staging;
    size_t leading; /* rows of title and header */
    bool started;
    size_t key, reference, reason;
} key_table;

static cvc_result stage(const key_table *t, const char *hex, const char *reference,
                        const char *reason)
{
    CVC_BUF(key);

    /* A spreadsheet keeps a long number as text behind an apostrophe, or as a formula. */
    cvc_bytes text = cvc_bytes_of_text(hex + strspn(hex, "'=\""));
    while (text.len > 0 && text.data[text.len - 1] == '"')
        text.len--;
    if (text.len == 0)
        return CVC_FAIL(CVC_E_INVALID, "this row has no key");
    if (cvc_hex_decode(text, &key) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID, "\"%.24s%s\" is not a key: %s", hex,
                        strlen(hex) > 24 ? "..." : "", cvc_reason());
    return ca_staging_add(t->staging, cvc_buf_bytes(&key),
                          reference && reference[0] ? reference : cli_value(t->c, "--reference"),
                          reason && reason[0] ? reason : cli_value(t->c, "--reason"));
}

/* A damaged key has to count too, or it would be passed over as a title. */
static size_t key_likeness(const char *cell)
{
    size_t digits = 0;
    size_t others = 0;
    for (const char *c = cell; *c; c++) {
        digits += isxdigit((unsigned char)*c) != 0;
        others += !isxdigit((unsigned char)*c) && !strchr(" :-", *c);
    }
    const bool starts_like_point =
        cell[0] == '0' && cell[1] >= '2' && cell[1] <= '4' && !strpbrk(cell, " ./-");
    const bool became_number = isdigit((unsigned char)cell[0]) && strcasestr(cell, "E+");
    return (digits >= 24 && digits > 4 * others) || starts_like_point || became_number ? digits : 0;
}

static size_t longest_hex_run(const char *cell)
{
    size_t longest = 0;
    for (size_t run = 0; *cell; cell++) {
        run = isxdigit((unsigned char)*cell) ? run + 1 : *cell == ':' ? run : 0;
        longest = run > longest ? run : longest;
    }
    return longest;
}

/* A row of data whose key is missing or cut short. */
static bool is_damaged_data(const cli_row *row)
{
    bool damaged = isdigit((unsigned char)cli_cell(row, 0)[0]) && cli_cell(row, 1)[0];
    for (size_t i = 0; i < row->count; i++)
        damaged = damaged || longest_hex_run(row->cells[i]) >= 16;
    return damaged;
}

/* A key in any other cell would stay valid without a word. A stray quote puts whole rows there. */
static cvc_result check_other_cells(const key_table *t, const cli_row *row)
{
    const size_t digits = 2 * cvc_group_agreement_size(t->staging->group);
    const size_t least = cvc_group_is_ec(t->staging->group) ? digits + 2 : digits - 8;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row->cells[i];
        if (i == t->key && t->started)
            continue;
        if (strpbrk(cell, "\r\n") && longest_hex_run(cell) >= least)
            return CVC_FAIL(CVC_E_INVALID, "a quote in column %zu takes in the keys of later lines",
                            i + 1);
        if (t->started && i != t->reference &&
            (key_likeness(cell) >= least || longest_hex_run(cell) >= least))
            return CVC_FAIL(
                CVC_E_INVALID,
                "column %zu holds a key, and the keys are in column %zu; give one key in each row",
                i + 1, t->key + 1);
    }
    return CVC_OK;
}

static void read_header(key_table *t, const cli_row *row)
{
    t->reference = t->reason = NO_COLUMN;
    for (size_t i = row->count; i-- > 0;) {
        if (cli_cell_is(row->cells[i], key_names))
            t->key = i;
        else if (cli_cell_is(row->cells[i], "reference ref referenz case document documentnumber"))
            t->reference = i;
        else if (cli_cell_is(row->cells[i], "reason grund"))
            t->reason = i;
    }
    t->started = t->key != NO_COLUMN && row->count > 1;
}

static cvc_result on_row(void *context, const cli_row *row)
{
    key_table *t = context;
    if (!t->started) {
        size_t likeliest = 0;
        for (size_t i = 0; i < row->count; i++)
            likeliest =
                key_likeness(row->cells[i]) > key_likeness(row->cells[likeliest]) ? i : likeliest;
        const bool has_key = key_likeness(cli_cell(row, likeliest)) > 0;
        if (!has_key && (t->key == NO_COLUMN || row->count > 1)) {
            if (++t->leading > MAX_LEADING_ROWS)
                return CVC_FAIL(CVC_E_INVALID,
                                "neither this row nor those before it hold a key in hex");
            CVC_TRY(check_other_cells(t, row));
            read_header(t, row);
            if (t->key == NO_COLUMN && is_damaged_data(row))
                return CVC_FAIL(CVC_E_INVALID,
                                "this row has no whole key, and does not read like a title");
            if (t->key == NO_COLUMN)
                cli_note("cvpki: line %zu holds no key, and is taken for a title or header: %.60s",
                         row->line, cli_cell(row, 0));
            return CVC_OK;
        }
        t->started = true;
        t->key = likeliest;
        if (row->count > 1 && t->reference == NO_COLUMN && t->reason == NO_COLUMN)
            cli_note("cvpki: only column %zu is read; a header can name others \"reference\" and "
                     "\"reason\"",
                     t->key + 1);
    }

    CVC_TRY(check_other_cells(t, row));
    return stage(t, cli_cell(row, t->key), cli_cell(row, t->reference), cli_cell(row, t->reason));
}

cvc_result cli_supply_chip_keys(void *command, ca_staging *staging)
{
    const cli *c = command;
    key_table t = {c, staging, 0, false, NO_COLUMN, NO_COLUMN, NO_COLUMN};
    const cli_words keys = cli_values(c, "--key");
    for (size_t i = 0; i < keys.count; i++)
        CVC_TRY_ABOUT("--key", stage(&t, keys.items[i], NULL, NULL));
    if (c->operands.count < 2)
        return CVC_OK;
    const int64_t before = staging->given;
    CVC_TRY(cli_read_table(c->operands.items[1], on_row, &t));
    return staging->given > before
               ? CVC_OK
               : CVC_FAIL(CVC_E_INVALID, "%s holds no key", c->operands.items[1]);
}
