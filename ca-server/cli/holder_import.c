/* `holder import`: a row of a table is what the options of `holder add` are. */
#include "cli/commands.h"
#include "cli/files.h"
#include "cli/holder_change.h"
#include "cli/table.h"

#include <string.h>

#include "core/import.h"
#include "support/text.h"

enum {
    NO_COLUMN = CLI_MAX_COLUMNS,
    MAX_TITLE_ROWS = 5,
    MAX_ITEMS = 8, /* in one cell */
};

typedef enum {
    FORM_WORD,
    FORM_NUMBER,
    FORM_RIGHTS,
    FORM_WORDS,
    FORM_PATHS,
} cell_form;

enum {
    NAME,
    ISSUER,
    ROLE,
    RIGHTS,
    DAYS,
};

static const struct {
    const char *title;
    const char *option; /* of `holder add` */
    cell_form form;
    const char *names; /* for cli_cell_is() */
} columns[] = {
    [NAME] = {"name", NULL, FORM_WORD, "name holder holdername"},
    [ISSUER] = {"issuer", NULL, FORM_WORD, "issuer"},
    [ROLE] = {"role", "--role", FORM_WORD, "role"},
    [RIGHTS] = {"rights", "--rights", FORM_RIGHTS, "rights"},
    [DAYS] = {"days", "--days", FORM_NUMBER, "days validity validitydays"},
    {"initial", "--initial", FORM_WORD, "initial"},
    {"tls-cert", "--tls-cert", FORM_PATHS, "tlscert tlscerts tlscertificate"},
    {"request-signer", "--request-signer", FORM_PATHS, "requestsigner requestsigners"},
    {"countersigner", "--countersigner", FORM_PATHS, "countersigner countersigners"},
    {"description", "--description", FORM_PATHS, "description"},
    {"sector", "--sector", FORM_WORDS, "sector sectors"},
    {"sector-key", "--sector-key", FORM_PATHS, "sectorkey sectorkeys"},
    {"list-version", "--list-version", FORM_NUMBER, "listversion"},
    {"extension", "--extension", FORM_WORDS, "extension extensions"},
};

typedef struct {
    const char *path;
    const ca_authority *issuer;
    ca_act *act;
    size_t place[CVC_COUNT(columns)];
    bool titled[CLI_MAX_COLUMNS];
    bool started;
    size_t title_rows;
    int64_t registered;
} holder_table;

static size_t column_named(const char *cell)
{
    size_t column = 0;
    while (column < CVC_COUNT(columns) && !cli_cell_is(cell, columns[column].names))
        column++;
    return column;
}

static cvc_result read_header(holder_table *t, const cli_row *row)
{
    size_t known = 0;
    for (size_t i = 0; i < row->count; i++)
        known += column_named(row->cells[i]) < CVC_COUNT(columns);
    if (known < 2)
        return ++t->title_rows <= MAX_TITLE_ROWS
                   ? CVC_OK
                   : CVC_FAIL(CVC_E_INVALID, "no header so far names name, rights and days");

    for (size_t column = 0; column < CVC_COUNT(columns); column++)
        t->place[column] = NO_COLUMN;
    for (size_t i = 0; i < row->count; i++) {
        const size_t column = column_named(row->cells[i]);
        t->titled[i] = row->cells[i][0] != '\0';
        if (column < CVC_COUNT(columns) && t->place[column] != NO_COLUMN)
            return CVC_FAIL(CVC_E_INVALID, "columns %zu and %zu both give the %s",
                            t->place[column] + 1, i + 1, columns[column].title);
        if (column < CVC_COUNT(columns))
            t->place[column] = i;
        else if (t->titled[i])
            cli_note("cvpki: the column \"%.60s\" is not read", row->cells[i]);
    }
    t->started = true;
    return CVC_OK;
}

/* A row as a command line, so that both are read by the same code. */
typedef struct {
    const char *names[CVC_COUNT(columns) * MAX_ITEMS];
    const char *values[CVC_COUNT(columns) * MAX_ITEMS];
    size_t count;
} row_options;

static cvc_result add_option(const holder_table *t, size_t column, cvc_bytes value, row_options *o)
{
    cvc_bytes kept;
    CVC_TRY(db_keep(t->act->db, value, &kept));
    if (columns[column].form == FORM_PATHS && !cvc_bytes_equal(value, cvc_bytes_of_text("none"))) {
        const cvc_path path = cvc_path_join(cvc_path_parent(t->path).text, (const char *)kept.data);
        CVC_TRY(db_keep(t->act->db, cvc_bytes_of_text(path.text), &kept));
    }
    o->names[o->count] = columns[column].option;
    o->values[o->count++] = (const char *)kept.data;
    return CVC_OK;
}

static cvc_result add_items(const holder_table *t, size_t column, const char *cell, row_options *o)
{
    const char *separators = columns[column].form == FORM_PATHS ? ";\r\n" : ";\r\n, ";
    for (const size_t first = o->count; *cell; cell += strspn(cell, separators)) {
        const size_t len = strcspn(cell, separators);
        const cvc_bytes item = cvc_text_trim((cvc_bytes){(const uint8_t *)cell, len});
        if (o->count - first == MAX_ITEMS)
            return CVC_FAIL(CVC_E_INVALID, "the %s has more than %d items", columns[column].title,
                            MAX_ITEMS);
        if (item.len > 0)
            CVC_TRY(add_option(t, column, item, o));
        cell += len;
    }
    return CVC_OK;
}

/* Three zeros stay, and are refused: 1.000 is one in some countries and a thousand in others. */
static size_t without_zero_decimals(const char *number)
{
    const size_t whole = strcspn(number, ".,");
    const char *decimals = number + whole + (number[whole] != '\0');
    return strcmp(decimals, "0") == 0 || strcmp(decimals, "00") == 0 ? whole : strlen(number);
}

static cvc_result add_cell(const holder_table *t, size_t column, const char *cell, row_options *o)
{
    const cell_form form = columns[column].form;
    if (form == FORM_WORDS || form == FORM_PATHS)
        return add_items(t, column, cell, o);
    CVC_BUF(value);
    const size_t len = form == FORM_NUMBER ? without_zero_decimals(cell) : strlen(cell);
    for (size_t i = 0; i < len; i++)
        cvc_buf_byte(&value,
                     form == FORM_RIGHTS && strchr(";\r\n", cell[i]) ? ',' : (uint8_t)cell[i]);
    CVC_TRY(cvc_buf_check(&value));
    return add_option(t, column, cvc_buf_bytes(&value), o);
}

static cvc_result check_row(const holder_table *t, const cli_row *row)
{
    /* A list without quotes spills into the next cells, and would be cut short. */
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i][0] && !t->titled[i])
            return CVC_FAIL(CVC_E_INVALID,
                            "column %zu holds \"%.40s\" and has no header; put a list in quotes",
                            i + 1, row->cells[i]);
    }
    for (size_t column = NAME; column <= DAYS; column++) {
        const bool optional = column == ISSUER || (column == ROLE && !t->issuer->row.is_cvca);
        if (!optional && !cli_cell(row, t->place[column])[0])
            return CVC_FAIL(CVC_E_INVALID, "the column \"%s\" is %s", columns[column].title,
                            t->place[column] == NO_COLUMN ? "missing" : "empty");
    }
    const char *issuer = cli_cell(row, t->place[ISSUER]);
    if (issuer[0] && strcmp(issuer, t->issuer->row.name) != 0)
        return CVC_FAIL(CVC_E_INVALID, "this holder is of %s, not of %s", issuer,
                        t->issuer->row.name);
    return CVC_OK;
}

static cvc_result register_row(const holder_table *t, const cli_row *row)
{
    CVC_TRY(check_row(t, row));
    row_options o = {0};
    for (size_t column = 0; column < CVC_COUNT(columns); column++) {
        const char *cell = cli_cell(row, t->place[column]);
        if (columns[column].option && cell[0])
            CVC_TRY(add_cell(t, column, cell, &o));
    }
    const cli line = {.option_names = o.names, .option_values = o.values, .option_count = o.count};
    __attribute__((cleanup(cli_holder_change_free))) cli_holder_change read = {0};
    CVC_TRY(cli_holder_change_read(&line, &read));
    if (!read.change.role)
        read.change.role = cvc_role_name(CVC_ROLE_TERMINAL);
    return ca_import_holder(t->act, cli_cell(row, t->place[NAME]), &read.change);
}

static cvc_result on_row(void *context, const cli_row *row)
{
    holder_table *t = context;
    if (!t->started)
        return read_header(t, row);
    const void *mark = db_mark(t->act->db);
    const cvc_result result = register_row(t, row);
    db_forget(t->act->db, mark);
    t->registered++;

    /* The fault is in the file, and not in the command line. */
    return result == CVC_E_USAGE || result == CVC_E_FILE ? CVC_E_INVALID : result;
}

static cvc_result supply(void *context, ca_act *act)
{
    holder_table *t = context;
    t->act = act;
    CVC_TRY(ca_authority_load(act->session, act->authority, &t->issuer));
    CVC_TRY(cli_read_table(t->path, on_row, t));
    if (t->registered == 0)
        return CVC_FAIL(CVC_E_INVALID, "%s has no %s", cli_file_name(t->path),
                        t->started ? "holder" : "header that names name, rights and days");
    return CVC_OK;
}

static cvc_result import_holders(cli *c)
{
    holder_table t = {.path = c->operands.items[0]};
    CVC_TRY(ca_import_holders(&c->session, cli_value(c, "--issuer"), supply, &t));
    CLI_REPORT(report, c);
    cli_heading(&report, "Holders of %s", t.issuer->row.name);
    cli_field(&report, "registered", "Registered", json_integer(t.registered));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_holder_import_command = {
    "holder import",
    "FILE",
    "Register holders from a CSV table, all or none",
    CLI_NEEDS_SESSION,
    import_holders,
    CLI_OPTIONS({"--issuer", "AUTHORITY", CLI_REQUIRED, "The CVCA or DV that certifies them"}),
};
