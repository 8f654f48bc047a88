#include "cli/table.h"

#include <ctype.h>
#include <string.h>

#include <csv.h>

#include "cli/files.h"
#include "cli/output.h"
#include "cli/text_file.h"
#include "support/file.h"
#include "support/text.h"

enum {
    MAX_ROW = 1 << 20
};

const char *cli_cell(const cli_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}

bool cli_cell_is(const char *cell, const char *names)
{
    CVC_BUF(reduced);
    CVC_BUF(all);
    cvc_buf_byte(&reduced, ' ');
    for (; *cell; cell++) {
        if (isalnum((unsigned char)*cell))
            cvc_buf_byte(&reduced, (uint8_t)tolower((unsigned char)*cell));
    }
    cvc_buf_byte(&reduced, ' ');
    cvc_buf_printf(&all, " %s ", names);
    return strstr(cvc_buf_text(&all), cvc_buf_text(&reduced)) != NULL;
}

typedef struct {
    struct csv_parser parser;
    cvc_result (*visit)(void *context, const cli_row *row);
    void *context;
    cvc_result result;
    size_t line, row_line, row_bytes;
    cvc_buf cells; /* one after another, each with its zero byte */
    size_t count;
    bool filled, guessed;
    bool begun;
    uint8_t previous; /* the last byte that was fed */
} reader;

static void reader_free(reader *r)
{
    csv_free(&r->parser);
    cvc_buf_free(&r->cells);
}

/* Spreadsheets leave no-break spaces around a pasted value. */
static cvc_bytes trim(cvc_bytes cell)
{
    static const uint8_t no_break[] = {0xC2, 0xA0};
    for (size_t before = SIZE_MAX; cell.len < before;) {
        before = cell.len;
        cell = cvc_text_trim(cell);
        if (cell.len >= 2 && memcmp(cell.data, no_break, 2) == 0)
            cell = cvc_bytes_from(cell, 2);
        if (cell.len >= 2 && memcmp(cell.data + cell.len - 2, no_break, 2) == 0)
            cell.len -= 2;
    }
    return cell;
}

/* Keys and names are ASCII, so a wrong guess can spoil only a remark. */
static cvc_result convert(reader *r, cvc_bytes cell, cvc_buf *out)
{
    if (!cvc_text_convert("CP1252", cell, out))
        return CVC_FAIL(CVC_E_INVALID, "this is not UTF-8; save the table as CSV in UTF-8");
    if (!r->guessed && !memchr(cell.data, 0, cell.len))
        cli_note("cvpki: line %zu is not UTF-8, and is read as Windows-1252: %.60s", r->row_line,
                 cvc_buf_text(out));
    r->guessed = true;
    return CVC_OK;
}

static void on_cell(void *data, size_t len, void *argument)
{
    reader *r = argument;
    CVC_BUF(converted);
    cvc_bytes cell = {data, len};
    if (r->result == CVC_OK && !cvc_utf8_valid(cell)) {
        r->result = convert(r, cell, &converted);
        cell = cvc_buf_bytes(&converted);
    }
    cell = trim(cell);
    if (r->result == CVC_OK && cell.len > 0 && memchr(cell.data, 0, cell.len))
        r->result = CVC_FAIL(CVC_E_INVALID, "this is not a text file; save the table as CSV");
    if (r->count == CLI_MAX_COLUMNS)
        return;
    cvc_buf_append(&r->cells, cell);
    cvc_buf_byte(&r->cells, 0);
    r->count++;
    r->filled = r->filled || cell.len > 0;
}

static void on_row(int terminator, void *argument)
{
    (void)terminator;
    reader *r = argument;
    if (r->result == CVC_OK)
        r->result = cvc_buf_check(&r->cells);
    if (r->result != CVC_OK)
        return;
    cli_row row = {.count = r->count, .line = r->row_line};
    const char *next = cvc_buf_text(&r->cells);
    for (size_t i = 0; i < row.count; i++, next += strlen(next) + 1)
        row.cells[i] = next;
    if (r->filled && !(row.count == 1 && strncmp(row.cells[0], "# ", 2) == 0))
        r->result = r->visit(r->context, &row);
    cvc_buf_truncate(&r->cells, 0);
    r->count = r->row_bytes = 0;
    r->filled = false;
}

/* The one that stands outside quotes in the most lines. Texts hold commas more often than the
 * others, so it loses a tie. */
static uint8_t find_delimiter(cvc_bytes text)
{
    static const char candidates[] = "\t;|,";
    size_t lines[sizeof candidates] = {0};
    for (cvc_bytes line; cvc_text_next_line(&text, &line);) {
        unsigned seen = 0;
        bool quoted = false;
        line = cvc_text_trim(line);
        for (size_t i = 0; i < line.len; i++) {
            quoted ^= line.data[i] == '"';
            const char *found = line.data[i] && !quoted ? strchr(candidates, line.data[i]) : NULL;
            seen |= found ? 1U << (found - candidates) : 0;
        }
        for (size_t i = 0; candidates[i]; i++)
            lines[i] += seen >> i & 1;
    }
    size_t best = strlen(candidates) - 1;
    for (size_t i = best; i-- > 0;)
        best = lines[i] > 0 && lines[i] >= lines[best] ? i : best;
    return (uint8_t)candidates[best];
}

/* Line by line, so that each row knows the line that it starts on. */
static cvc_result feed(void *context, cvc_bytes text)
{
    reader *r = context;
    if (!r->begun)
        csv_set_delim(&r->parser, find_delimiter(text));
    r->begun = true;
    while (text.len > 0 && r->result == CVC_OK) {
        size_t len = 0;
        while (len + 1 < text.len && text.data[len] != '\n' && text.data[len] != '\r')
            len++;
        const uint8_t last = text.data[len++];
        const bool blank = len == 1 && (last == '\n' || last == '\r');
        if (r->row_bytes == 0)
            r->row_line = r->line;
        r->row_bytes += blank && r->row_bytes == 0 ? 0 : len;
        if (r->row_bytes > MAX_ROW)
            return CVC_FAIL(CVC_E_INVALID, "the row does not end; is a quote missing?");
        if (csv_parse(&r->parser, text.data, len, on_cell, on_row, r) != len && r->result == CVC_OK)
            return CVC_OUT_OF_MEMORY();
        r->line += last == '\r' || (last == '\n' && !(len == 1 && r->previous == '\r'));
        r->previous = last;
        text = cvc_bytes_from(text, len);
    }
    return r->result;
}

static cvc_result read_rows(reader *r, cvc_input_file *file)
{
    CVC_TRY(cli_read_text_blocks(file, feed, r));

    /* Left open, a quote would swallow every row after it. */
    csv_set_opts(&r->parser, CSV_STRICT | CSV_STRICT_FINI);
    if (csv_fini(&r->parser, on_cell, on_row, r) != 0)
        return CVC_FAIL(CVC_E_INVALID, "a quote that opens here is never closed");
    return r->result;
}

cvc_result cli_read_table(const char *path, cvc_result (*visit)(void *context, const cli_row *row),
                          void *context)
{
    CVC_INPUT_FILE(file);
    __attribute__((cleanup(reader_free)))
    reader r = {.visit = visit, .context = context, .line = 1, .row_line = 1};
    csv_init(&r.parser, 0);
    CVC_TRY(cvc_input_file_open(&file, path));
    const cvc_result result = read_rows(&r, &file);
    if (cvc_result_class(result) == CVC_CLASS_OK ||
        cvc_result_class(result) == CVC_CLASS_UNAVAILABLE || result == CVC_E_FILE)
        return result;
    return CVC_FAIL(result, "%s, line %zu: %s", cli_file_name(path), r.row_line, cvc_reason());
}
