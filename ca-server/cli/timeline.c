/* `schedule`. */
#include "cli/commands.h"
#include "cli/concerns.h"
#include "cli/output.h"

#include <string.h>

#include "core/clock.h"
#include "core/timeline.h"

enum {
    WIDTH = 40,
    DAYS_BACK = 365,
};

typedef struct {
    char text[WIDTH + 1];
} bar;

static json_t *span_row(const ca_lane *lane, const ca_span *span)
{
    return json_pack(
        "{s:s, s:s, s:s, s:b, s:s, s:o, s:o, s:o, s:o, s:i, s:o, s:o}", "name", lane->name, "kind",
        lane->is_cvca       ? "cvca"
        : lane->is_terminal ? "terminal"
                            : "dv",
        "cvca", lane->cvca, "remote", lane->remote, "span", span->gap ? "gap" : "certificate",
        "chr", cli_json_ref(&span->chr), "car", cli_json_ref(&span->car), "from",
        cli_json_date(span->from), "until", cli_json_date(span->until), "days",
        span->until - span->from + 1, "distribution_days",
        span->has_distribution ? json_integer(span->distribution_days) : json_null(), "next",
        cli_json_date(span->next));
}

static int column_of(const ca_timeline *timeline, cvc_date day)
{
    const cvc_date shown = day < timeline->first  ? timeline->first
                           : day > timeline->last ? timeline->last
                                                  : day;
    return (shown - timeline->first) * WIDTH / (timeline->last - timeline->first + 1);
}

static void paint(bar *b, const ca_timeline *timeline, cvc_date from, cvc_date until, char mark)
{
    if (until < timeline->first)
        return;
    const int left = column_of(timeline, from);
    const int right = until >= timeline->last ? WIDTH - 1 : column_of(timeline, until + 1) - 1;
    for (int i = left; i == left || i <= right; i++)
        b->text[i] = mark;
}

static bar draw_bar(const ca_timeline *timeline, const ca_span *span)
{
    bar b = {""};
    memset(b.text, ' ', WIDTH);
    paint(&b, timeline, span->from, span->until, span->gap ? '!' : '=');
    if (span->has_distribution) {
        const cvc_date end = span->from + span->distribution_days;
        paint(&b, timeline, span->from, end < span->until ? end : span->until, '#');
    }

    /* A short span may have no other column. */
    char *today = &b.text[column_of(timeline, timeline->today)];
    if (*today == ' ')
        *today = '|';
    if (span->next >= timeline->first)
        b.text[column_of(timeline, span->next)] = 'R';
    return b;
}

static void draw_span(cli_report *report, const ca_timeline *timeline, const ca_lane *lane,
                      const ca_span *span)
{
    CVC_BUF(notes);
    if (span->gap)
        cvc_buf_printf(&notes, ", %d days", span->until - span->from + 1);
    if (span->has_distribution)
        cvc_buf_printf(&notes, ", %d days to distribute", span->distribution_days);
    if (span->next)
        cvc_buf_printf(&notes, ", %s %s", lane->is_cvca ? "roll over from" : "renewal on",
                       cvc_date_format(span->next).text);
    cli_line(report, span->gap ? "GAP" : span->chr.text, "%s  %s to %s%s",
             draw_bar(timeline, span).text, cvc_date_format(span->from).text,
             cvc_date_format(span->until).text, cvc_buf_text(&notes));
}

static void draw(const cli *c, const ca_timeline *timeline)
{
    CLI_REPORT(report, c);
    cli_line(&report, "", "%-*s%*s", WIDTH / 2, cvc_date_format(timeline->first).text, WIDTH / 2,
             cvc_date_format(timeline->last).text);
    cli_line(&report, "", "%*s today, %s", column_of(timeline, timeline->today) + 1, "|",
             cvc_date_format(timeline->today).text);
    for (const ca_lane *lane = timeline->items; lane < timeline->items + timeline->count; lane++) {
        if (lane->is_cvca)
            cli_heading(&report, "%s%s", lane->name, lane->remote ? ", elsewhere" : "");
        else
            cli_heading(&report, "%s under %s", lane->name, lane->cvca);
        for (size_t i = 0; i < lane->spans.count; i++)
            draw_span(&report, timeline, lane, &lane->spans.items[i]);
    }
    cli_heading(&report,
                "= valid   # distribution time   ! no certificate   R renewal or rollover");
    cli_print(&report);
}

static cvc_result print_inventory(cli *c)
{
    ca_inventory inventory;
    CLI_ROWS(rows);
    CVC_TRY(ca_inventory_take(&c->session, &inventory));
    for (size_t i = 0; i < inventory.holdings.count; i++)
        json_array_append_new(rows, cli_json_holding(&inventory.holdings.items[i]));
    cli_print_table(c, rows, "ends state renewed_by kind what", "The inventory is empty.");
    return CVC_OK;
}

static cvc_result schedule(cli *c)
{
    if (cli_value(c, "--inventory"))
        return print_inventory(c);
    cvc_date since = ca_today() - DAYS_BACK;
    ca_timeline timeline;
    CVC_TRY(cli_date(c, "--since", &since));
    CVC_TRY(ca_timeline_build(&c->session, since, &timeline));
    if (!c->json && timeline.count > 0) {
        draw(c, &timeline);
        return print_inventory(c);
    }
    CLI_ROWS(rows);
    for (const ca_lane *lane = timeline.items; lane < timeline.items + timeline.count; lane++) {
        for (size_t i = 0; i < lane->spans.count; i++)
            json_array_append_new(rows, span_row(lane, &lane->spans.items[i]));
    }
    cli_print_table(c, rows, "", "There is no authority yet; `cvpki cvca create` makes one.");
    return CVC_OK;
}

const cli_command cli_schedule_command = {
    "schedule",
    "",
    "Draw every authority's certificates in time, and list everything that ends",
    CLI_NEEDS_SESSION,
    schedule,
    CLI_OPTIONS(
        {"--since", "YYYY-MM-DD", 0, "Leave out what ended earlier; a year ago by default"},
        {"--inventory", NULL, 0, "Show only the inventory: everything that ends or can go stale"}),
};
